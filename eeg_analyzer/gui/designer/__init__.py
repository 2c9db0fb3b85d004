"""The filter designer, in which an amplitude response is drawn with the mouse."""
