"""Text files: lines > dialect > layout > table > recording, each stage knowing only those before it."""
