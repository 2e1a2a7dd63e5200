"""The ranges and distributions of the parameters."""
