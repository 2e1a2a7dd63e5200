"""A plain Python function as a model."""
