"""What the readers and writers share, so that all formats follow the same conventions."""
