"""What every layer shares: types, errors, limits and a cache."""
