"""What is computed over subjects: tests, grand averages and mean weights."""
