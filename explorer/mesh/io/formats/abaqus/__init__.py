"""Abaqus input files (.inp)."""
