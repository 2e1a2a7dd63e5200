"""Reading mesh files. To add a format, write its reader in `formats`, and list it in `recognition.py`."""
