"""What a figure is, painted once for the screen, SVG, PDF, EMF and PNG. Private."""
