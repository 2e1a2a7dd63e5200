"""Axes, layers and colours, and their options for Bokeh and Matplotlib."""
