"""Meshes with their regions and tagged lines. This package knows nothing of the PDE."""
