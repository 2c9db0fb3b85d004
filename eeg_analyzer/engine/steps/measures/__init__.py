"""Steps that leave the signal as it is and add rows to its table."""
