"""A reader and writer per file format, chosen by content."""
