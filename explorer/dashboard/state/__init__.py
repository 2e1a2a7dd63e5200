"""What one browser tab is looking at, and the actions that change it. Knows no browser."""
