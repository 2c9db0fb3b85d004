"""What several steps share. No step lives here."""
