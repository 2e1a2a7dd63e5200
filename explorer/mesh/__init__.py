"""Meshes with their regions and tagged lines. Knows no PDE."""
