"""Norms and maxima over the parameters, taken on samples."""
