"""Integrating the data as it was typed, also where an interface cuts a cell or a side of the boundary."""
