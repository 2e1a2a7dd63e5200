"""The plots of the Inspect tab."""
