"""Which files a study has, and whose they are."""
