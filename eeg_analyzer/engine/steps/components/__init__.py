"""Steps that turn channels into components and back, and the methods built on principal components."""
