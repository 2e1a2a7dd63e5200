"""The parts of the page around the tabs, and the widgets that they are made of."""
