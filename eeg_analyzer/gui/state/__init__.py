"""What is open and what has been done to it. No widget lives here."""
