"""The Theory tab: each theorem of the paper beside the numbers of the present run."""

from collections.abc import Callable
from typing import Any

import panel as pn

from explorer.analysis.theory.decay import constants
from explorer.dashboard.components.widgets import html, segments, typeset, widget
from explorer.dashboard.rendering.captioned_plot import CaptionedPlot
from explorer.dashboard.state.comparing import title
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.dashboard.tabs.tab import Tab
from explorer.plots.step_view import StepView
from explorer.plots.style.layers import is_empty
from explorer.plots.theory import nodes, tensor_grids
from explorer.plots.theory.assumptions import assumptions
from explorer.plots.theory.decay import decay
from explorer.sparse.nodes import FAMILIES, WEIGHTED_LEJA
from explorer.sparse.rule import Rule, rule

_CONVERGENCE = r"""<h2>The abstract convergence theorem</h2>
<p>Theorem 3: \(u_n\) converges to \(u\) if</p>
<ol><li>the estimate is reliable: \(\|u - u_n\| \le C \sum_k \eta(k)\);</li>
<li>the estimators have a limit in \(\ell^1\);</li>
<li>no unmarked \(\eta\) exceeds \(c\) times the sum of the marked ones.</li></ol>
<p class="muted">Theorem 9 proves all three for the residual algorithm. Theorem 10, for Gerstner–Griebel, has to assume
the first. A finite run can illustrate them, not prove them. They concern one mesh, and so do the plots.</p>
<p class="muted">All three theorems assume uniform parameters and \(u = 0\) on the boundary. The bounds hold for any
distribution and boundary conditions here.</p>"""
_WITH_A_GOAL = """<p class="muted">This run's η follows its goal, which the paper does not cover. The error in these
plots is still that of u.</p>"""
_EXPONENTIAL = r"""<p><b>The paper leaves an exponential coefficient open.</b> Its residual reaches beyond the
margin, so \(\sum_k \eta(k)\) is no bound, and these plots can only measure the three assumptions.</p>"""
_NO_DECAY = """<h2>Decay of the coefficients</h2>
<p>Theorem 1 needs an affine coefficient, so an exponential one has no proven envelope here.</p>"""
_DECAY = r"""<h2>Decay of the coefficients</h2>
<p>Theorem 1: if \(a\) is uniformly elliptic, the Taylor and Legendre coefficients of \(u\) decay geometrically.</p>
<table aria-label="Constants"><tr><td>\(\min a\)</td><td>{0.a_min:.6g}</td></tr>
<tr><td>\(\alpha = 1 - \min a \,/\, \min a_0\)</td><td>{0.alpha:.6g}</td></tr>
<tr><td>\(\delta = \max \sum_m |a_m| \,/\, a_0\)</td><td>{0.delta:.6g}</td></tr></table>
<p>Each order costs at least a factor \(\delta\). The nearer that is to 1, the more points a given error takes.</p>
<p class="muted">The paper states the rate with \(\alpha\). That equals \(\delta\) for constant \(a_0\), and can promise
too much otherwise. Its Legendre coefficients assume uniform parameters; the envelopes hold for any distribution.</p>"""
_NODES = r"""<h2>Growth of the operator norms</h2>
<p>Theorems 9 and 10 need \(\|\Delta_k\|\) to grow no faster than a power of \(k\). The paper quotes,
for degree \(m\):</p>
<table aria-label="Bounds"><tr><td>Leja</td><td>\(\|I_k\| \le 5m^2 \log m\)</td></tr>
<tr><td>R-Leja</td><td>\(\|I_k\| \le 2m\)</td></tr>
<tr><td>Clenshaw–Curtis</td><td>\(\|I_k\| \le 1 + \frac{2}{\pi} \log m\)</td></tr></table>
<p class="muted">Then \(\|\Delta_k\| \le \|I_k\| + \|I_{k-1}\|\). It quotes none
for symmetric Leja or Gauss nodes. These maxima assume no distribution.</p>"""
_GRIDS = r"""<h2>Why a sparse grid</h2>
<p>A tensor grid takes every combination of nodes: \(n^M\) solves for \(n\) nodes in each of \(M\) parameters.</p>
<p>For a smooth \(u\), the surplus of an index falls with each of its levels. So Smolyak's sparse grid keeps only the
indices with \(k_1 + \dots + k_M \le \ell\). An adaptive one keeps those that its estimators find to matter.</p>"""
_NO_NORMS = CaptionedPlot(
    None, "Weighted nodes are made for a weighted norm, so these maxima do not apply.", "Operator norms"
)
_NOTES = {
    "effectivity": "Reliable if never below 1; sharp if near it.",
    "reliability": "This is C. If it keeps growing, the estimate is missing something.",
    "distance": "It falls steadily if the estimators settle.",
    "marking": "This is c. Marking the largest η keeps it at 1 or less.",
    "margins": "Guignard–Nobile converges if this stays bounded.",
}


class Theory(Tab):
    follows = (*Tab.follows, "theory", "family")

    def __init__(self, store: Store, on_stale: Callable[[], None]) -> None:
        super().__init__(store, on_stale)
        options = {"This run's": "run", **{title(name): name for name in FAMILIES}}
        self._family = widget(pn.widgets.Select, store.param.family, "beside", options=options)
        self.toolbar.objects = [segments(store.param.theory), self._family]
        self.sheet = html("card sheet prose")

    def arrangement(self, view: View) -> str:
        affine = not view.run.model.problem or view.run.model.problem.coefficient.is_affine
        decay = "aside" if affine else "two"
        return {"convergence": "six", "decay": decay, "nodes": "four", "grids": "four"}[view.theory]

    def draw(self, view: View) -> Any:
        if view.theory == "convergence":
            words = _CONVERGENCE + (_WITH_A_GOAL if view.run.model.dual else "")
            if (problem := view.run.model.problem) and not problem.coefficient.is_affine:
                words = words.replace("</h2>", f"</h2>{_EXPONENTIAL}", 1)
            return words, _convergence(view.step_view)
        if view.theory == "nodes":
            return _NODES, _nodes(_rule(view))
        if view.theory == "grids":
            return _GRIDS, _grids(_rule(view))
        taylor, legendre = decay(view.step_view)
        plots = {"legendre": CaptionedPlot(legendre, "Of the surrogate, so the highest are rough.")}
        if taylor is None:
            return _NO_DECAY, plots
        words = _DECAY.format(constants(view.step_view.on_its_mesh[0].problem))
        return words, {"taylor": CaptionedPlot(taylor, "Of u itself, by their recursion."), **plots}

    def show(self, view: View, drawn: Any) -> None:
        words, plots = drawn
        self.sheet.object = typeset(words)
        self._family.visible = view.theory in ("nodes", "grids")
        super().show(view, plots)


def _convergence(step_view: StepView) -> dict[str, CaptionedPlot]:
    if step_view.record.estimate is None:
        return {
            "effectivity": CaptionedPlot(
                None, "Smolyak on Gauss nodes has no estimators to measure.", "Its assumptions"
            )
        }
    notes = dict(_NOTES)
    if step_view.run.method.reduced_margin:
        notes["margins"] = "Always 1 here: only the reduced margin is estimated."
    return {
        name: CaptionedPlot(plot, f"{notes[name]} There is nothing to show yet." if is_empty(plot) else notes[name])
        for name, plot in assumptions(step_view).items()
    }


def _rule(view: View) -> Rule:
    study = view.run.study
    family = study.nodes if view.family == "run" else view.family
    growth = study.growth if family == study.nodes else "linear"
    # Weighted nodes are shown for the first parameter.
    distributions = view.run.model.rule.distributions[:1] * 2 if family == WEIGHTED_LEJA else ()
    return rule(family, "doubling" if family == "clenshaw-curtis" else growth, distributions)


def _grids(chosen: Rule) -> dict[str, CaptionedPlot]:
    notes = [f"{size:,} points." for size in tensor_grids.grid_sizes(chosen, 2)]
    full, sparse = map(CaptionedPlot, tensor_grids.two_grids(chosen), notes)
    return {
        "growth": CaptionedPlot(tensor_grids.growth(chosen), f"{title(chosen.family)} nodes."),
        "tensor": full,
        "sparse": sparse,
    }


def _nodes(chosen: Rule) -> dict[str, CaptionedPlot]:
    norms, name = (
        _NO_NORMS,
        f"{title(chosen.family)}, for the first parameter. Its range, or ±3σ, is scaled to [−1, 1].",
    )
    if not chosen.fitted:
        norms, name = CaptionedPlot(nodes.norms(chosen), "Measured as sampled maxima."), f"{title(chosen.family)}."
    return {
        "norms": norms,
        "nodes": CaptionedPlot(nodes.nodes(chosen), name),
        "polynomials": CaptionedPlot(
            nodes.polynomials(chosen), "Each is 1 at its own node and 0 at the others of its level."
        ),
    }
