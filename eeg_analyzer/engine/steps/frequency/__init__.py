"""Spectra and time-frequency maps."""
