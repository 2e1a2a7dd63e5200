"""The method's words and symbols, explained where they stand."""

import re
from html import escape

PAPER = (
    "<i>On the convergence of adaptive stochastic collocation for elliptic partial differential equations with affine "
    "diffusion</i>, by Eigel, Ernst, Sprungk and Tamellini"
)

_ESTIMATOR = "η(k) estimates how much the surrogate lacks at the index k. The residual estimator needs no solve."
# The first match wins, so a term must come before any shorter one that it contains.
_TERMS = {
    "Λ": "The index set: the indices whose points the surrogate uses.",
    "k*": "The candidate with the best score at this step.",
    "Σ η": "The sum of the estimators of all candidates.",
    "η": _ESTIMATOR,
    "estimator": _ESTIMATOR,
    "residual": "By how much the surrogate fails the equation. It takes no solve to find, and it bounds the error.",
    "score": "The value of the study's own formula for a candidate. It ranks, and bounds nothing.",
    "R-Leja": "Leja nodes on a circle, projected onto the range. They start at one end.",
    "Leja": "Nodes that come one at a time, each where the product of its distances to the earlier ones is largest.",
    "Clenshaw–Curtis": "Nodes that are evenly spaced on a half circle over the range. Each level doubles them.",
    "Quasi-Monte Carlo": "The average over evenly spread points. Its error can fall almost like 1/N.",
    "Monte Carlo": "The average over random points. Its error falls like 1/√N, with any number of parameters.",
    "Sobol index": "The share of a quantity's variance that a parameter causes.",
    "dual solution": "How much a unit source at each place would change the goal.",
    "indicator": "The true surplus of a candidate, which costs its solves. On the mesh: a cell's share of the error.",
    "profit": "Σ η over the envelope, for each new point that it costs.",
    "reduced margin": "The candidates that can join Λ alone: all the indices just below them are in it.",
    "rest of margin": "The candidates that can join Λ only together with indices below them.",
    "margin": "The indices one level beyond Λ in some parameter. They are the candidates.",
    "candidates": "The indices that could join Λ next.",
    "envelope from δ": "No coefficient of this order can be larger.",
    "envelope": "An index with all those below it that Λ still lacks. They join together.",
    "surrogate": "The polynomial in y through the solutions at the grid points. It needs no further solve.",
    "surplus": "What an index adds to the surrogate: the solutions at its points, less what was predicted there.",
    "sharp bound": "A bound on the error at each y that needs no solve. Its norm over y is taken on a sample.",
    "total bound": "A bound on the distance to the PDE's own solution, mesh and parameters together.",
    "goal's half-width": "How far the goal's mean and standard deviation can be off, mesh and parameters together.",
    "mesh's part": "What the mesh adds to the total bound, or to a goal's half-width. More points do not lower it.",
    "parameters' part": "What the interpolation in y adds to the bound or half-width. A finer mesh does not lower it.",
    "bound (proven on this mesh)": "Σ residuals / min a. The finite element solution is no further away.",
    "error (sampled)": "The size of ∇(u − uₙ): its L² norm over the domain, and then its Lᵖ norm over sampled y.",
    "sampled": "Taken at some hundred values of y, so it has a sampling error.",
    "heuristic": "A rule of thumb, which can be wrong.",
    "slope": "Of the straight line that fits the later half of the curve. It describes the past, and promises nothing.",
}
_INDEX = r"[0-9]*e[₀-₉]+(?:\+[0-9]*e[₀-₉]+)*"
_ANY = re.compile(rf"(?<![\w*])({'|'.join(map(re.escape, _TERMS))}|{_INDEX})(?![\w*])")


def _meaning(term: str) -> str:
    """Of a term, or of an index such as 2e₁+e₈."""
    if term in _TERMS:
        return _TERMS[term]
    levels = (f"level {level or 1} in y{m}" for level, _, m in (part.partition("e") for part in term.split("+")))
    return f"The index with {', '.join(levels)}, and 0 elsewhere."


def announced(text: str) -> str:
    """The text as a paragraph that screen readers announce, with its terms explained.

    The paragraph also keeps the spaces around the terms, which a flex box would drop.
    """
    return f'<p role="status">{explained(text)}</p>'


def explained(text: str) -> str:
    """Turn plain text into HTML, in which the first use of each term has its meaning as a tooltip."""
    parts, seen = [], set()
    for place, part in enumerate(_ANY.split(text)):
        first = place % 2 and part not in seen
        parts.append(f'<abbr title="{escape(_meaning(part))}">{escape(part)}</abbr>' if first else escape(part))
        seen.add(part)
    return "".join(parts)
