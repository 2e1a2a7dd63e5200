"""Whether a surrogate's statistics have converged, judged by its errors at a few test points. It is a heuristic."""

from dataclasses import dataclass

import numpy as np

from explorer.analysis.statistics import moments
from explorer.base.types import Array
from explorer.models.function.function_model import FunctionModel
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.parameters.measures import from_uniform
from explorer.sparse.interpolant import Interpolant
from explorer.sparse.sampling import latin_hypercube

# Statistics count as converged while the error's standard deviation is within the first share of the surrogate's, and
# the error changes neither the standard deviation nor the mean by more than the second share.
_LARGEST_ERROR, _LARGEST_CHANGE = 0.1, 0.02
_ROUNDINGS = 1000
_BATCH, _BATCHES, _SEED = 8, 4, 2022
_CLEAR = 0.05  # errors this far within their limits need no further test points
_ITERATIONS = 3
_MUCH_SMALLER = 0.1


@dataclass(frozen=True)
class Shortfall:
    """What a surrogate misses by too much: its name, the root mean square error, and its standard deviation."""

    name: str
    error: float
    std: float
    points: int
    # Whether other entries of the same value vary far more, so that a norm hardly sees this one.
    is_outweighed: bool = False


def _excess(values: Array, errors: Array, mean: Array, std: Array, noise: Array | float, as_one: bool) -> Array:
    """For each column: how far its errors are over their limits, where 1 is the limit.

    `values` and `errors` have a row for each test point. Columns that are judged `as_one` share their largest sizes.
    """
    size, spread = np.hypot(mean, std), std
    if as_one:
        size, spread = size.max(), spread.max()
    shift, scatter = errors.mean(axis=0), errors.var(axis=0)
    # What each test point says the variance lacks. One standard error of that is put down to chance.
    lacking = (errors - shift) * (errors - shift + 2 * (values - mean))
    gap = lacking.mean(axis=0)
    chance = np.hypot.reduce(lacking - gap, axis=0) / len(errors)  # its squares could overflow
    change = np.abs(np.sqrt(np.maximum(std**2 + gap - np.clip(gap, -chance, chance), 0)) - std)
    pairs = (
        (np.sqrt(scatter), _LARGEST_ERROR * spread),
        (change, _LARGEST_CHANGE * spread),
        (abs(shift), _LARGEST_CHANGE * size),
    )
    return np.max(
        [error / np.maximum(limit + noise, np.finfo(float).tiny + 1e-100 * error) for error, limit in pairs], axis=0
    )


def _root_mean_square(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def function_shortfall(model: FunctionModel, interpolant: Interpolant, points: Array, exact: Array) -> Shortfall | None:
    """Given the function's values at test points. Each entry is judged by its own size."""
    (mean, std), values = moments(interpolant.expansion()[1]), interpolant(points)
    errors, noise = exact - values, _ROUNDINGS * model.rounding * np.abs(exact).max(axis=0)
    excess = _excess(values, errors, mean, std, noise, as_one=False)
    if excess[worst := int(excess.argmax())] <= 1:
        return None
    place = np.unravel_index(worst, model.function.shape or (1,))
    name = "the function" if len(mean) == 1 else f"entry [{', '.join(map(str, place))}] of the function"
    sizes = np.maximum(std, errors.std(axis=0))
    outweighed = bool(sizes[worst] < _MUCH_SMALLER * sizes.max())
    return Shortfall(name, _root_mean_square(errors[:, worst]), float(std[worst]), len(points), outweighed)


def pde_shortfall(model: DiffusionModel, interpolant: Interpolant) -> Shortfall | None:
    """Of the quantity, or else of u. A few iterations that start from the surrogate stand in for solves."""
    problem, coefficients = model.problem, interpolant.expansion()[1]
    weights = problem.quantity[:, None]
    field, quantity = moments(coefficients), moments(coefficients @ weights)
    # Rounding is relative to the variation of u in space, and to the last digit of its level.
    noise = _ROUNDINGS * model.rounding * np.ptp(np.append(field[0], problem.space.boundary.level))
    noise += _ROUNDINGS * np.spacing(np.abs(field[0]).max())
    values = errors = np.empty((0, problem.space.size))
    with problem.solver.correcting(problem.coefficient.central, _ITERATIONS) as correction:
        for batch in range(_BATCHES):
            uniform = latin_hypercube(_BATCH, model.parameters, np.random.default_rng([_SEED, batch]))
            points = from_uniform(model.rule.distributions, uniform)
            values = np.vstack([values, new := interpolant(points)])
            errors = np.vstack([errors, *(correction(*problem.residual(y, u)) for y, u in zip(points, new))])
            [in_quantity] = _excess(values @ weights, errors @ weights, *quantity, noise * abs(weights).sum(), False)
            in_field = _excess(values, errors, *field, noise, as_one=True)
            if max(in_quantity, in_field.max()) < _CLEAR:
                break
    if in_quantity > 1:
        return Shortfall("the quantity", _root_mean_square(errors @ problem.quantity), quantity[1].item(), len(errors))
    if in_field.max() > 1:
        return Shortfall("u", _root_mean_square(errors[:, in_field.argmax()]), float(field[1].max()), len(errors))
    return None
