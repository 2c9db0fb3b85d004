"""HDF5 and MATLAB files in a layout that we have to work out."""
