"""The error of a surrogate, measured against direct solves."""
