"""The batch editor: files plus a sequence, run as a study."""
