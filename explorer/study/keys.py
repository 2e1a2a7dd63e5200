"""The keys of a study, with their bounds, labels and help. Files, links, Python and the page all read them here."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import param

from explorer.adaptive.algorithms import ALGORITHMS, FORMULA, OWN_ESTIMATORS, OWN_MARKINGS
from explorer.adaptive.marking import MARKINGS
from explorer.base.errors import InputError, quoted, suggestion
from explorer.diffusion.presets import PRESETS
from explorer.diffusion.problem import FORMS
from explorer.expressions import values
from explorer.mesh.mesh import DOMAINS
from explorer.parameters import distributions
from explorer.parameters.ranges import read_ranges
from explorer.sparse.nodes import FAMILIES, GROWTH
from explorer.study import tables
from explorer.study.combinations import TOTAL_CRITERIA


class CommonKeys(param.Parameterized):
    """The keys of the parameters, the method and the stopping rule, which every study has."""

    parameters = param.Integer(2, bounds=(1, None), label="Parameters", doc="How many: M.")
    names = param.Parameter((), label="Names", doc="A name for each parameter, one a line.")
    ranges = param.Parameter(
        (), label="Ranges", doc="Such as -0.99, -0.2, or -inf, inf: one line each, or one for all."
    )
    distributions = param.Parameter(
        (), label="Distributions", doc=f"{distributions.OFFERED}: one line each, or one for all."
    )

    algorithm = param.String("residual", label="Algorithm", doc="How the next index is chosen.")
    score = param.String(
        None, label="Score", doc="The algorithm 'formula' ranks the candidates by this, such as residual / sqrt(work)."
    )
    nodes = param.String("symmetric-leja", label="Nodes", doc="The points along each parameter.")
    growth = param.String("linear", label="Growth", doc="Nodes per level.")
    p = param.Number(2.0, bounds=(1, None), label="Norm p", doc="Lᵖ over y: 1 to inf.")
    marking = param.String("max", label="Marking", doc="The best candidate alone, or several at once.")
    theta = param.Number(
        0.5,
        bounds=(0, 1),
        inclusive_bounds=(False, True),
        label="Share θ",
        doc="The share to mark: of the total score (Dörfler), or of the candidates (fraction).",
    )
    buffer = param.Integer(0, bounds=(0, None), label="Buffer", doc="How many inactive parameters to watch; 0 for all.")
    profit = param.Boolean(False, label="Rank by profit", doc="Divide each indicator by the points that it costs.")
    keep_margin = param.Boolean(False, label="Keep the margin", doc="Put the indicators' solves into the final result.")
    refine = param.String(
        "none", label="Refine the mesh", doc="A step may refine it: where it is too coarse, or all over."
    )

    steps = param.Integer(None, bounds=(0, None), label="Steps", doc="Stop at this step.")
    solves = param.Integer(None, bounds=(1, None), label="Solves", doc="Stop once this many solves are reached.")
    tolerance = param.Number(
        None, bounds=(0, 1e300), label="Tolerance", doc="Stop once the criterion is this small; 0 ignores rounding too."
    )
    relative_tolerance = param.Number(
        None, bounds=(0, 1e300), label="Relative tolerance", doc="As the tolerance, over the norm of the surrogate."
    )
    criterion = param.String(
        "bound",
        label="Criterion",
        doc="The paper's bound or indicator sum; the sharp, total or energy bound; or the goal's interval.",
    )


class Keys(CommonKeys):
    """With the keys of a diffusion problem."""

    preset = param.String(None, label="Coefficient", doc="A ready-made problem, or your own expressions.")
    amplitude = param.Number(None, bounds=(0, 1e60), label="Amplitude", doc="Scales the modes.")
    decay = param.Number(None, bounds=(0, 50), label="Decay", doc="Size falls as m^−decay.")
    correlation = param.Number(
        None, bounds=(1e-6, 1e6), label="Length ℓ", doc="The correlation length of a preset's random field."
    )
    domain = param.String("square", allow_None=True, label="Domain", doc="Where the equation holds.")
    mesh = param.String(None, label="Mesh", doc="A file of triangles or quadrilaterals, in place of a domain.")
    merge_vertices = param.Boolean(
        True, label="Merge vertices", doc="Join vertices of a mesh file that coincide up to rounding."
    )
    resolution = param.Integer(32, bounds=(2, None), allow_None=True, label="Resolution", doc="Cells per unit length.")
    source = param.String("1", label="Source f", doc="The right-hand side, in x1 and x2.")
    form = param.String("affine", label="Form", doc="Affine: a = a₀ + Σ aₘ yₘ. Exponential: a = exp(a₀ + Σ aₘ yₘ).")
    mean = param.String(
        "1", label="Mean a₀", doc="The part without parameters. In the exponential form it defaults to 0."
    )
    modes = param.Parameter((), label="Modes aₘ", doc="One expression a line, or one line in m for a family.")
    quantity = param.String(
        "1", label="Quantity weight", doc="The quantity of interest is the integral of this times u."
    )
    dirichlet = param.String(
        "1",
        label="u is prescribed where",
        doc="A condition such as x1 == 0, left or top, or the name of a tagged line.",
    )
    boundary_value = param.String("0", label="u there", doc="The prescribed value, in x1 and x2.")
    boundary_flux = param.String("0", label="Flux elsewhere", doc="a ∂u/∂n on the rest: what flows in. 0 insulates.")
    quantities = param.Parameter(
        None, label="Quantities", doc="One a line, such as heat = outflow(left), or peak = maximum()."
    )
    thresholds = param.Parameter(
        None, label="Thresholds", doc="One a line, such as peak = 0.08. The answer has the chance of passing it."
    )
    goal = param.String(None, label="Goal", doc="The quantity that the index set and the mesh adapt to.")


SECTIONS = {
    "problem": (
        *("preset", "parameters", "amplitude", "decay", "correlation", "domain", "mesh", "merge_vertices"),
        *("resolution", "source", "form", "mean", "modes", "quantity", "dirichlet", "boundary_value", "boundary_flux"),
        *("names", "ranges", "distributions", *tables.TABLES),
    ),
    "method": (
        *("algorithm", "score", "nodes", "growth", "p", "marking", "theta", "buffer", "profit", "keep_margin"),
        *("refine", "goal"),
    ),
    "stop": ("steps", "solves", "tolerance", "relative_tolerance", "criterion"),
}
OF_PARAMETERS = ("names", "ranges", "distributions")
KEYS = tuple(key for keys in SECTIONS.values() for key in keys)
COMMON_KEYS = tuple(key for key in KEYS if key in CommonKeys.param)

_LISTS = {
    "modes": values.expressions,
    "names": values.names,
    "ranges": read_ranges,
    "distributions": distributions.read,
    "quantities": tables.read_quantities,
    "thresholds": tables.read_thresholds,
}
_NAMED_DECAYS = {"slow": 2.0, "fast": 4.0}
# Words that users of other tools try, and that resemble no key or the wrong one.
_CURES = {
    "f rhs load force forcing righthandside": "The right-hand side f is 'source'.",
    "a k kappa coefficient coeff coef diffusion diffusivity conductivity permeability": (
        "Give the coefficient a₀ + Σ aₘ yₘ in two keys: a₀ as 'mean', and the aₘ as 'modes'."
    ),
    "a0": "The coefficient's part without parameters is 'mean'.",
    "m dim dimension dimensions": "The number of parameters is 'parameters', and the shape is 'domain'.",
    "n nx h cells elements meshsize": "The number of cells per unit length is 'resolution'.",
    "q qoi weight functional": "The weight of the quantity of interest is 'quantity'. Named ones are 'quantities'.",
    "tol atol abstol eps epsilon": "The absolute tolerance is 'tolerance'.",
    "rtol reltol": "The relative tolerance is 'relative_tolerance'.",
    "maxiter iterations maxiterations": "The most steps to take is 'steps'.",
    "bounds limits intervals": "The parameters' intervals are 'ranges'.",
    "bc bcs boundary boundaryconditions neumann flux robin": (
        "u is 'boundary_value' where 'dirichlet' holds, and a ∂u/∂n is 'boundary_flux' on the rest of the boundary."
    ),
    "dist pdf density measure law": "The parameters' distributions are 'distributions'.",
    "norm": "The exponent of the norm over the parameters is 'p'.",
}


def choices(key: str) -> Sequence[str]:
    """The values that a key can take, or none if it is not a choice."""
    return {
        "preset": tuple(PRESETS),
        "domain": DOMAINS,
        "form": tuple(FORMS),
        "algorithm": (*ALGORITHMS, FORMULA, *OWN_ESTIMATORS),
        "nodes": FAMILIES,
        "growth": tuple(GROWTH),
        "marking": (*MARKINGS, *OWN_MARKINGS),
        "refine": ("none", "adaptive", "uniform"),
        "criterion": ("bound", "sharp", *TOTAL_CRITERIA, "goal"),
    }.get(key, ())


def key_named(word: str) -> str:
    key = values.match(word, KEYS)
    if key is None:
        raise InputError(f"The key {quoted(word)} is unknown.{_cure(word)}")
    return key


def _cure(word: str) -> str:
    for words, cure in _CURES.items():
        if values.squeezed(word) in words.split():
            return f" {cure}"
    return suggestion(word, KEYS, likeness=0.65) or f" The keys are: {', '.join(KEYS)}."


def read(key: str, value: Any) -> Any:
    """The value of one key in its plain form, checked on its own."""
    parameter = Keys.param[key]
    if choices(key):
        return values.choice(key, "doerfler" if str(value).lower() == "dorfler" else value, choices(key))
    if key in _LISTS:
        return _LISTS[key](key, value)
    if key == "mesh" and isinstance(value, str) and value.strip() and value.isprintable():
        return value
    if isinstance(parameter, param.Boolean):
        return values.truth(key, value)
    if isinstance(parameter, param.String):
        return values.text(key, value)
    if key == "decay" and isinstance(value, str):
        value = _NAMED_DECAYS.get(values.squeezed(value), value)
    number = values.whole(key, value) if isinstance(parameter, param.Integer) else values.constant(key, value)
    (low, high), low_allowed = parameter.bounds, parameter.inclusive_bounds[0]
    if number < low or (number == low and not low_allowed):
        raise InputError(f"'{key}' must be {'at least' if low_allowed else 'above'} {low}, not {number:.15g}.")
    if number > (math.inf if high is None else high):
        raise InputError(f"'{key}' must be at most {high:g}, not {number:.15g}.")
    return number


def as_text(key: str, value: Any) -> str:
    """The text that `read` turns back into this value."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, dict):
        return tables.as_text(value)
    if key == "ranges" and isinstance(value, tuple):
        return "\n".join(", ".join(as_text("", end) for end in pair) for pair in value)
    if isinstance(value, tuple):
        # The line end tells one name with a comma in it from two names.
        return "\n".join(value) + "\n" * (key == "names" and len(value) == 1)
    return str(value)


def documentation(names: Iterable[str]) -> str:
    """These keys as entries of a NumPy-style docstring."""
    types = {param.Boolean: "bool", param.Integer: "int", param.Number: "float", param.String: "str"}
    entries = []
    for key in names:
        parameter = Keys.param[key]
        kind = (
            f"{{{', '.join(map(repr, choices(key)))}}}" if choices(key) else types.get(type(parameter), "list or str")
        )
        kind = "dict or str" if key in tables.TABLES else kind
        default = "optional" if parameter.default in (None, ()) else f"default {parameter.default!r}"
        entries.append(f"{key} : {kind}, {default}\n    {parameter.doc}\n")
    return "".join(entries)
