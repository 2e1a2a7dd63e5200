"""Settings that make no sense together. A file is refused with these reasons, and the page disables the choice."""

import math
from collections.abc import Mapping
from typing import Any

from explorer.adaptive.algorithms import FORMULA, OWN_ESTIMATORS
from explorer.adaptive.formula import mentions
from explorer.analysis.sampling.second_sample import HIGHEST_SAMPLED_P
from explorer.diffusion.presets import PRESETS
from explorer.sparse.nodes import WEIGHTED_LEJA

# The criteria that come from the equilibrated fluxes, and so cover the mesh too.
TOTAL_CRITERIA = ("total", "energy")

_GAUSS = "Gauss nodes are not nested, and the residual estimator needs nested nodes."
_NO_CHOICE = "Smolyak takes every index of the next level."


def default_criterion(settings: Mapping[str, Any]) -> str:
    if settings.get("goal"):
        return "goal"
    if settings.get("refine", "none") != "none":
        return "total"
    # In the exponential form the sum of the estimators is no bound.
    return "sharp" if settings.get("form") == "exponential" and settings.get("nodes") != "gauss-legendre" else "bound"


def has_unbounded(settings: Mapping[str, Any]) -> bool:
    return any(math.isinf(high) for _, high in settings.get("ranges") or ())


def conflict(key: str, value: Any, others: Mapping[str, Any]) -> str:
    """Why `key` cannot have this value beside the other settings, or "" if it can."""
    algorithm, nodes, preset = others["algorithm"], others["nodes"], others.get("preset")
    score = others.get("score")
    by_residual = ("residual", "guignard-nobile")
    gauss = nodes == "gauss-legendre"
    by_total = others.get("criterion") in (*TOTAL_CRITERIA, "goal")
    solving_formula = algorithm == FORMULA and mentions(score, "surplus")
    match key:
        case "nodes" if value != WEIGHTED_LEJA and has_unbounded(others):
            return f"These nodes need a finite range. An unbounded parameter takes {WEIGHTED_LEJA}."
        case "p" if value == math.inf and has_unbounded(others):
            return "An error has no maximum over an unbounded parameter. Lower p, or give finite 'ranges'."
        case "p" if value > HIGHEST_SAMPLED_P and "form" in others and has_unbounded(others):
            return (
                f"Above {HIGHEST_SAMPLED_P}, a norm over an unbounded parameter comes from tails that no sample "
                "reaches. Lower p, or give finite 'ranges'."
            )
        case "nodes" if value == "gauss-legendre" and algorithm in by_residual:
            return _GAUSS
        case "nodes" if value == "gauss-legendre" and algorithm == FORMULA and mentions(score, "residual"):
            return _GAUSS
        case "score" if value and algorithm != FORMULA:
            return 'Only algorithm = "formula" ranks by a score.'
        case "algorithm" if value in by_residual and gauss:
            return _GAUSS
        case "growth" if value != "doubling" and nodes == "clenshaw-curtis":
            return "Clenshaw-Curtis is nested only with doubling."
        case "marking" if value != "max" and algorithm == "smolyak":
            return _NO_CHOICE
        case "buffer" if value and algorithm == "smolyak":
            return _NO_CHOICE
        case "profit" if value and algorithm not in ("gerstner-griebel", FORMULA, *OWN_ESTIMATORS):
            return "This is an option of Gerstner-Griebel. For profits of residuals, choose Guignard-Nobile."
        case "keep_margin" if value and algorithm != "gerstner-griebel" and not solving_formula:
            return "Only Gerstner-Griebel, or a score with the surplus, has solved in the margin."
        case "criterion" if value == "sharp" and gauss:
            return "The sharp bound needs nested nodes."
        case "criterion" if value == "goal" and not others.get("goal"):
            return "Name one of the 'quantities' as the 'goal' first."
        case "tolerance" | "relative_tolerance" if value and gauss and algorithm == "smolyak" and not by_total:
            return "Smolyak on Gauss nodes has no estimate to compare with a tolerance. Use the criterion 'total'."
        case "domain" if preset and value and value not in PRESETS[preset].domains:
            return f"This preset needs the {' or '.join(PRESETS[preset].domains)}."
    return ""
