"""What can be said about a run without changing it: errors, bounds, statistics, audits and theory."""
