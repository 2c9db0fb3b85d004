"""The values that the whole program passes around."""
