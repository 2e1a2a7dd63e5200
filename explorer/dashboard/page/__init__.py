"""The Panel component and the Bokeh figure, and the wiring between them and the store."""
