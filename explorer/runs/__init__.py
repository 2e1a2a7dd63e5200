"""A study under way: its stages, its steps and its stopping rule. `run.AdaptiveRun` is the way in."""
