"""Multi-indices, stored by their non-zero levels so that cost follows the active parameters."""

from collections.abc import Container, Iterable, Iterator, Sequence
from functools import lru_cache

# Pairs (direction, level), in rising direction, with every level above 0.
Index = tuple[tuple[int, int], ...]

ORIGIN: Index = ()


def from_levels(levels: Iterable[int]) -> Index:
    return tuple((direction, int(level)) for direction, level in enumerate(levels) if level)


def to_levels(index: Index, parameters: int) -> tuple[int, ...]:
    levels = [0] * parameters
    for direction, level in index:
        levels[direction] = level
    return tuple(levels)


def level_of(index: Index, direction: int) -> int:
    for other, level in index:
        if other == direction:
            return level
    return 0


def total_level(index: Index) -> int:
    return sum(level for _, level in index)


def raised(index: Index, direction: int) -> Index:
    """k + e_m."""
    for place, (other, level) in enumerate(index):
        if other == direction:
            return (*index[:place], (direction, level + 1), *index[place + 1 :])
        if other > direction:
            return (*index[:place], (direction, 1), *index[place:])
    return (*index, (direction, 1))


def backward_neighbours(index: Index) -> Iterator[tuple[int, Index]]:
    """The pairs (m, k - e_m) over all m with k_m > 0."""
    for place, (direction, level) in enumerate(index):
        lowered = ((direction, level - 1),) if level > 1 else ()
        yield direction, index[:place] + lowered + index[place + 1 :]


@lru_cache(maxsize=2**16)  # when every estimator is 0, the whole margin ties at every step
def tie_order(index: Index) -> tuple[int, Index]:
    """The sort key for ties: the smallest total level first, then the lexicographically largest index."""
    return total_level(index), tuple((direction, -level) for direction, level in index)


def envelope(indices: Iterable[Index], members: Container[Index]) -> list[Index]:
    """The indices to add to `members` so that it holds `indices` and stays downward closed."""
    found = {index for index in indices if index not in members}
    waiting = list(found)
    while waiting:
        for _, neighbour in backward_neighbours(waiting.pop()):
            if neighbour not in found and neighbour not in members:
                found.add(neighbour)
                waiting.append(neighbour)
    return sorted(found, key=tie_order) if len(found) > 1 else list(found)


def tensor_product(factors: Iterable[tuple[int, Sequence[int]]]) -> list[Index]:
    """All ways to take one number in each direction, the last direction varying fastest."""
    combinations = [ORIGIN]
    for direction, numbers in factors:
        tails = [((direction, number),) if number else () for number in numbers]
        combinations = [head + tail for head in combinations for tail in tails]
    return combinations


def label(index: Index, parameters: int) -> str:
    """An index as text: (2,0,1) for few parameters, and 2e₁+e₃ for many."""
    if parameters <= 4 and all(direction < parameters for direction, _ in index):
        return "(" + ",".join(map(str, to_levels(index, parameters))) + ")"
    return "+".join(f"{level if level > 1 else ''}e{subscript(direction + 1)}" for direction, level in index) or "0"


def subscript(number: int) -> str:
    return str(number).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
