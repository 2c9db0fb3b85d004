"""Widgets that show signals and figures."""
