"""The discrete parametric problem: space, coefficient, load and quantity of interest."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from explorer.base import memory
from explorer.base.cache import BoundedCache
from explorer.base.errors import InputError
from explorer.base.findings import Finding, warnings_of
from explorer.base.limits import MEGABYTE, Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.boundary import ZERO, Conditions
from explorer.diffusion.boundary_terms import unresolved_boundary
from explorer.diffusion.checks.unresolved_data import unresolved_coefficient, unresolved_load
from explorer.diffusion.coefficients.affine import AffineCoefficient
from explorer.diffusion.coefficients.coefficient import Coefficient
from explorer.diffusion.coefficients.exponential import ExponentialCoefficient
from explorer.diffusion.edge_energies import EdgeEnergies
from explorer.diffusion.solvers.iterative_refinement import needs_refinement, spoiled, stiffness
from explorer.diffusion.solvers.solver import Solver
from explorer.diffusion.space import Space
from explorer.expressions.evaluation import Expression
from explorer.mesh.mesh import Mesh
from explorer.mesh.region_names import collisions
from explorer.parameters.ranges import Box

FORMS: dict[str, type[Coefficient]] = {"affine": AffineCoefficient, "exponential": ExponentialCoefficient}

_SMALLEST = 1e-60  # squares of quotients must stay within the range of floats
_SHARED_SOLUTIONS = 128 * MEGABYTE


@dataclass(frozen=True)
class Definition:
    """A problem as its mesh and its expressions. If it is that of a `saved` run, refusals are only warnings."""

    mesh: Mesh
    source: str
    mean: str
    modes: tuple[str, ...]
    quantity: str
    box: Box
    findings: tuple[Finding, ...] = ()
    saved: bool = False
    conditions: Conditions = ZERO
    # Whether the total bound is sure to be taken. It needs the modes at the quadrature points, so those are kept.
    bounded: bool = False
    form: str = "affine"

    def floats(self) -> int:
        """An estimate of the memory that the discrete problem takes."""
        return memory.problem(len(self.mesh.cells), len(self.modes), len(self.mesh.regions))

    def collisions(self, limits: Limits) -> list[Finding]:
        if not self.mesh.names:
            return []
        texts = {"source": self.source, "mean": self.mean, "quantity": self.quantity, **vars(self.conditions)}
        texts |= {f"modes, mode {self.modes.index(text) + 1}": text for text in dict.fromkeys(self.modes)}
        return list(collisions(self.mesh.names, [Expression(key, text, limits) for key, text in texts.items()]))

    def discretise(self, limits: Limits, progress: Progress = silent) -> tuple[Space, Coefficient]:
        limits.check_memory(self.floats(), f"A problem with {len(self.modes)} modes on {len(self.mesh.cells):,} cells")
        space = Space(self.mesh, self.conditions, limits)
        kept = memory.modes_at_quadrature_points(len(self.mesh.cells), len(self.modes))
        if self.bounded and memory.FLOAT * kept < limits.memory_mb * MEGABYTE / 4:
            space.typed = {}
        return space, FORMS[self.form](space, self.mean, self.modes, self.box, limits, progress)


class Problem:
    def __init__(self, definition: Definition, limits: Limits, progress: Progress = silent) -> None:
        self.definition = definition
        self.parameters = len(definition.modes)
        warnings = warnings_of([*definition.findings, *definition.collisions(limits)], definition.saved)
        self.space, self.coefficient = definition.discretise(limits, progress)
        warnings += warnings_of(self.space.boundary.findings(), definition.saved)
        self.space.boundary.require_a_value_on_every_part()
        self.coefficient.require_ellipticity()
        source, quantity = (
            Expression("source", definition.source, limits),
            Expression("quantity", definition.quantity, limits),
        )
        self.load, self.quantity = self.space.functional(source), self.space.functional(quantity)
        unresolved_source = list(unresolved_load(self.space, source, self.load))
        if self.coefficient.scale < _SMALLEST or 0 < np.abs(self.load).max() < _SMALLEST:
            too_small = "The coefficient or the 'source' is too small to compute with. Rescale it."
            raise InputError(unresolved_source[0].sentence if unresolved_source else too_small)
        lost = [*unresolved_coefficient(self.space, self.coefficient, definition.box, progress), *unresolved_source]
        on_the_boundary = list(unresolved_boundary(self.space))
        self.load += self.space.boundary.load()[self.space.vertices]
        # The warnings about features that no quadrature point meets. A total bound would not cover those.
        self.unseen_data = [finding.sentence for finding in lost if finding.unseen]
        self.unseen_on_the_boundary = [finding.sentence for finding in on_the_boundary if finding.unseen]
        lost += [*on_the_boundary, *unresolved_load(self.space, quantity, self.quantity)]
        warnings += warnings_of(lost, definition.saved)
        warnings += self.coefficient.cancellation()
        self.solver = Solver(self.space)
        warnings += warnings_of(self._choose_solver(), definition.saved)
        self.edges = EdgeEnergies(self.space)
        self.warnings = tuple(warnings)

    def _choose_solver(self) -> list[Finding]:
        coefficient = self.coefficient
        if not isinstance(coefficient, AffineCoefficient):  # the contrast may be high at far nodes alone
            trial = np.sqrt(coefficient.central * coefficient.lowest)
            self.solver.iterate_if_faster(coefficient.central, trial, self.load)
            self.solver.refine(self.space, refusing=True, always=False)
            return []
        if not needs_refinement(stiffness(self.space), coefficient.lowest, coefficient.highest):
            self.solver.iterate_if_faster(coefficient.mean, coefficient.at(-np.ones(self.parameters)), self.load)
            return []
        self.solver.refine(self.space, refusing=True)
        for values in map(coefficient.at, coefficient.extremes()):
            if self.solver.refined(values, self.load) is None:
                self.solver.refine(self.space, refusing=False)
                return [Finding(spoiled(values), refusal=True)]
        return []

    def solve(self, y: Array) -> Array:
        """u(y) for y in [-1, 1]^M."""
        return self.solver.solve(self.coefficient.at(y), self.load)

    def residual(self, y: Array, vector: Array) -> tuple[Array, Array]:
        """a(y), and by how much this vector misses the equations at the free vertices."""
        space, values = self.space, self.coefficient.at(y)
        return values, (self.load - space.divergence(values * space.gradients(vector[None, :])))[: space.free]

    def rounding(self) -> float:
        """A heuristic for the relative error that rounding leaves in a solve, in the norm of H."""
        exponent = 1.5 if self.space.mesh.dimension == 1 else 0.5
        return min(float(np.finfo(float).eps * (8 + self.space.size**exponent)) * self._level_over_variation, 1.0)

    @cached_property
    def _level_over_variation(self) -> float:
        """Values that vary little about a high level have fewer digits for their differences."""
        if not (level := abs(self.space.boundary.level)):
            return 1.0
        return 1 + level / max(float(np.ptp(self.solve(np.zeros(self.parameters)))), 1e-20 * level)


class SharedProblem(Problem):
    """A problem that remembers recent solutions for all who use it. It lives only as long as someone does."""

    def __init__(self, definition: Definition, limits: Limits, progress: Progress = silent) -> None:
        super().__init__(definition, limits, progress)
        self.solutions: BoundedCache[Array] = BoundedCache(min(_SHARED_SOLUTIONS, limits.memory_mb * MEGABYTE // 8))

    def solve(self, y: Array) -> Array:
        key = hashlib.blake2b(y.tobytes(), digest_size=16).digest()
        known = self.solutions.get(key)
        return self.solutions.put(key, super().solve(y)) if known is None else known


_IN_USE: WeakValueDictionary[object, SharedProblem] = WeakValueDictionary()


def shared_problem(definition: Definition, limits: Limits, progress: Progress = silent) -> SharedProblem:
    key = (*{**vars(definition), "mesh": definition.mesh.fingerprint}.values(), limits)
    return _IN_USE.get(key) or _IN_USE.setdefault(key, SharedProblem(definition, limits, progress))
