"""The language in which users type formulas and numbers."""
