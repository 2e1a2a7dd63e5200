"""The forms of the coefficient, and the modes of a random field."""
