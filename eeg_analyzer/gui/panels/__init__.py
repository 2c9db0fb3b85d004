"""The panels docked around the traces."""
