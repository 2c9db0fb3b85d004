"""HDF5: our own layout, and other programs' files."""
