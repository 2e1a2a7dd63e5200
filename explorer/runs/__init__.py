"""A study under way: stepping, reports, saved runs and exports."""
