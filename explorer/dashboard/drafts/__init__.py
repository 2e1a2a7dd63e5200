"""Reading and rewriting a draft: the settings as typed, which need not be a valid study."""
