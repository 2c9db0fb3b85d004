"""The views of a signal: each module turns data into figures and registers them with `catalogue`."""
