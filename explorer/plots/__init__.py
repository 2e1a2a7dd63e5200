"""A run and a step in, HoloViews elements out. Knows no widget, tab or server.

A plot holds data only: each layer's group is its role, and its dimensions describe the axes. `styling.styled` turns
those into options for a back end, once, however many steps are then shown.
"""
