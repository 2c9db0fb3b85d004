"""A frozen parameter class per operation, and the sequence that strings them together."""
