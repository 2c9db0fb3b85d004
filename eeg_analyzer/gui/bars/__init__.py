"""The bars around the traces."""
