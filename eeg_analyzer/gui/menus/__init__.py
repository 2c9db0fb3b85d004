"""What each menu offers, as lists of `Action`."""
