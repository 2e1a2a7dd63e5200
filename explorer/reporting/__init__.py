"""A run's results as JSON, text, CSV, VTU and NPZ."""
