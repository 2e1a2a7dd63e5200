"""Functions that turn a step of a run into HoloViews elements. They know no widget, tab or server.

A plot holds data only: each layer's group is its role, and its dimensions describe the axes. `styling.styled` turns
those into options for a back end. It does that once, however many steps are then shown.
"""
