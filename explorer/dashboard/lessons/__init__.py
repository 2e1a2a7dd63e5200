"""The built-in lessons, and the code that reads a lesson."""
