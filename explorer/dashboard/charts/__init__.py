"""Plots as plain data, and their geometry and colours. Knows no plotting library."""
