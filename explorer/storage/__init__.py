"""Saving a run to a zip file, and opening it again."""
