"""Checking that the mesh resolves the data as it was typed."""
