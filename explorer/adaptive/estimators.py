"""The built-in estimators. Each takes the loop and the ledger's numbers of some candidates, and gives their η.

To offer a new one, write it here, and give it a name and a `Method` in `algorithms`.
"""

from collections.abc import Iterator

from explorer.adaptive.loop import Loop


def residuals(loop: Loop, numbers: list[int]) -> Iterator[float]:
    """The residual estimator η(k) = ‖Δ_k(a∇u_n)‖, which needs no solve."""
    residual, indices, parents = loop.model.residual_estimator, loop.ledger.indices, loop.ledger.parents
    members = loop.ledger.members
    for number in numbers:
        yield residual(indices[number], [(m, indices[parent]) for m, parent in sorted(parents[number])], members)


def surpluses(loop: Loop, numbers: list[int]) -> Iterator[float]:
    """Gerstner and Griebel's η(k) = ‖Δ_k u‖, which solves at the new points of k."""
    indices = [loop.ledger.indices[number] for number in numbers]
    loop.solve_and_count(indices)
    return map(loop.model.surplus_estimator, indices)


def neighbours(loop: Loop, numbers: list[int]) -> Iterator[float]:
    """The largest surplus among the backward neighbours of k in Λ, which needs no solve."""
    indices, parents = loop.ledger.indices, loop.ledger.parents
    for number in numbers:
        yield max(loop.model.surplus_estimator(indices[parent]) for _, parent in parents[number])
