"""Checking that a mesh from a file means what it seems to."""
