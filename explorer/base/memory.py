"""Every estimate of the memory that a piece of work takes, for `Limits.check_memory`.

Each function takes counts and returns a number of 8-byte floats. Python objects are counted as so many floats. The
factors are measured ones, and `tests/benchmarks/memory.py` compares the estimates with the real peaks.
"""

FLOAT = 8  # bytes

_PER_LEDGER_INDEX = 90


def problem(cells: int, modes: int, regions: int) -> int:
    """A discrete problem: its modes, its space, its factors, and the temporaries of their construction."""
    return cells * (2 * modes + regions // 8 + 200)


def modes_at_quadrature_points(cells: int, modes: int) -> int:
    return 8 * modes * cells


def solutions_and_surpluses(points: int, unknowns: int) -> int:
    return 2 * points * unknowns


def loop_peak(
    solves: int, surplus_rows: int, largest_surplus: int, unknowns: int, parameters: int, margin: int
) -> float:
    """A run from its first solve to its exports.

    Beside the solutions and the surpluses, it holds one of two things at a time. One is a little more than a copy of
    all solutions, for the orthonormal expansion or for a saved run. The other is the work on the largest surplus.
    """
    vectors = solves + surplus_rows + max(1.25 * solves, 12 * largest_surplus)
    # A report spells out every level of every marked index.
    objects = (150 + 3 * parameters) * solves + _PER_LEDGER_INDEX * margin
    return vectors * unknowns + objects


def profit_tables(candidates: int, envelope_entries: int, logged_scores: int) -> float:
    return 60 * candidates + 2.5 * envelope_entries + 2 * logged_scores


def residual_tables(products: int, groups_of_squares: int, modes_in_a_group: int) -> int:
    """The inner products that the residual estimator keeps."""
    return 34 * products + (30 + modes_in_a_group) * groups_of_squares


def finished_stage(solutions: int, vertices: int, mesh_bytes: int, indices: int) -> int:
    """What a run keeps of a mesh that it has since refined."""
    return solutions * vertices + mesh_bytes // FLOAT + _PER_LEDGER_INDEX * indices


def sampled_error_peak(reference_solutions: int) -> int:
    """The reference solutions, their differences from the surrogate, and a passing copy. The argument is in floats."""
    return 3 * reference_solutions


def sharp_bound(sample_points: int, cells: int, dimension: int) -> int:
    """The coefficient and the residual, on each cell and at each sample point."""
    return sample_points * (dimension + 1) * cells


def pointwise_peak(points_at_once: int, field: int, grid_points: int, block: int, kept: int) -> int:
    """A surrogate's fields and Lagrange weights at some points.

    `field` is the size of one gradient. The fields at the grid points are combined in blocks of `block` floats, and
    up to `kept` floats of them are cached.
    """
    on_the_grid = grid_points * field
    in_hand = points_at_once * (4 * field + 3 * grid_points)
    return in_hand + 2 * min(on_the_grid, max(block, 8 * field)) + min(on_the_grid, kept)


def equilibrated_fluxes(cells: int, modes: int, dimension: int, grid_points: int) -> int:
    """The flux at each grid point, the data at the quadrature points, and the solver that equilibrates."""
    return cells * (240 + 6 * modes + dimension * grid_points)


def sample_fields(sample_points: int, field: int) -> int:
    """The three fields of the total bound at each sample point. `field` is the size of one gradient."""
    return 3 * sample_points * field


def cut_cells(points: int, distinct_points: int, terms: int) -> int:
    """The quadrature points of the cut cells, and the coefficient's terms at those where they differ."""
    return 16 * points + 2 * terms * distinct_points


def total_bound_peak(grid_points: int, unknowns: int, modes: int, weights: int, cells: int, block: int) -> int:
    """The solutions side by side, up to `weights` Lagrange weights, the data on `cells` cells, and a block's arrays."""
    patch = cells * (16 * grid_points + 14 * modes + 100) + 2 * block
    return grid_points * unknowns + min(2 * weights, 1024 * grid_points) + patch


def opening_a_saved_run(file_bytes: int) -> float:
    """The file, the solutions that are read from it, and the run's own copy of them."""
    return 3 * file_bytes / FLOAT


def candidate_list(candidates: int, parameters: int) -> int:
    """The candidates of a report, as objects and again as text."""
    return candidates * (55 + 2 * parameters)


def intervals(cells: int, parameters: int, points: int, load_cases: int) -> int:
    """The data at the quadrature points, and each load case's solutions, fluxes and gradients at the grid points."""
    return equilibrated_fluxes(cells, parameters, 2, 0) + cells * (parameters + points * (4 + 6 * load_cases))
