"""The text of a report, and its HTML form."""
