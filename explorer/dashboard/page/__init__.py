"""The Panel components and Bokeh figures, and the wiring between them and the store."""
