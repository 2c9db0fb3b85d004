"""The page of traces: the same code paints it on screen, on paper and into exported files."""
