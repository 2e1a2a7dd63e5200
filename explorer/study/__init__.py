"""What a user asks for: the keys of a study, their checks, and their text in files and links."""
