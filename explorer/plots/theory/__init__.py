"""The plots of the Theory tab."""
