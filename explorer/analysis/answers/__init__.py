"""Answers: the statistics of a named quantity, each with an interval."""
