"""One reader for each mesh format. `recognition` chooses among them."""
