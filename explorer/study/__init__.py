"""What is asked: the keys of a study, and its text in files and links."""
