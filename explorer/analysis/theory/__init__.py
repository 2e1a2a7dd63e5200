"""The paper's theorems, checked against the numbers of a run."""
