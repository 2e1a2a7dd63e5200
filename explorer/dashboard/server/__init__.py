"""The server, and what its browser tabs share."""
