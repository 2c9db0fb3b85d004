"""MATLAB files, and the EEGLAB data sets that are kept in them."""
