"""Nodes, index sets, interpolants and norms. Knows no PDE."""
