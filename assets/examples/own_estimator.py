"""Open the dashboard with an estimator and a marking rule of your own."""

import explorer


@explorer.estimator
def smallest_neighbour(candidate):
    """Guess that a surplus is no larger than the smallest one behind it."""
    return min(candidate.neighbour_surpluses.values()) if candidate.in_reduced_margin else 0.0


@explorer.marking
def best_two(candidates):
    return candidates[:2]


if __name__ == "__main__":
    explorer.serve(explorer.Study(preset="plate", algorithm="smallest-neighbour"))
