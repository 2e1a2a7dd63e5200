"""Getting plots to the browser or into a file."""
