"""Expressions, meshes, the coefficient, presets and the solver. Knows no index set."""
