"""Mesh files in, plain arrays out. `mesh_files.py` runs this package in a process of its own."""
