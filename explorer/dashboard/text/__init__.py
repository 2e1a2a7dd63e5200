"""The page's sentences about a run and its terms."""
