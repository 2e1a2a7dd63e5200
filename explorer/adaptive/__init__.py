"""Estimators, marking, the one adaptive loop and its history."""
