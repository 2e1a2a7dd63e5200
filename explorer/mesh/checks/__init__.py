"""Checks of a mesh from a file: seams, overlaps, hanging vertices and separate parts."""
