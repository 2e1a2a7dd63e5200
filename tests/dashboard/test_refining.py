"""The page on a run that refines its mesh."""

import numpy as np
import pytest

from explorer import Run, Study
from explorer.base.formatting import short
from explorer.dashboard.state import link
from explorer.dashboard.text import narration
from explorer.mesh.mesh import built_in
from explorer.plots.mesh import mesh
from explorer.plots.style.layers import by_role

KEYS = {"preset": "fourier", "parameters": 3, "resolution": 4, "refine": "adaptive"}


@pytest.fixture(scope="module")
def steps():
    steps = Run(Study(**KEYS, steps=8)).finish().report()["steps"]
    assert {step["action"] for step in steps[:6]} == {"refine", "enlarge"}
    return steps


def first(steps, action):
    return next(step for step in steps[1:] if step["action"] == action)


def test_the_convergence_plot_has_the_total_bound_its_parts_and_the_refinements(visit, steps):
    visitor = visit(**KEYS, step=8, cost="steps")
    curves = {layer.group: layer for layer in by_role(visitor.plot("convergence")) if layer.label}
    for role, key in (("total", "total_bound"), ("space", "space_part"), ("parametric", "parameter_part")):
        assert curves[role]["norm"] == pytest.approx([step[key] for step in steps])
    assert list(curves["refinement"]["step"]) == [step["n"] for step in steps if step["action"] == "refine"]


def test_the_sentence_says_why_and_slow_motion_covers_both(visit, steps):
    for action, words in (("refine", "more than 1.5 times"), ("enlarge", "at most 1.5 times")):
        step = first(steps, action)
        caption = narration.caption(visit(**KEYS, step=step["n"]).store.step_view)
        assert f"{short(step['space_part'])}, is {words}" in caption and ("wins" in caption) == (action == "enlarge")
    n = first(steps, "refine")["n"]
    visitor = visit(**KEYS, step=n, phase="mark", tab="mesh")
    assert narration.caption(visitor.press("step").store.step_view).startswith("Refine:")
    assert f"new mesh of {steps[n + 1]['cells']} cells" in narration.caption(visitor.press("step").store.step_view)
    assert not visitor.cards()["indicators"].live.visible


def test_the_marked_cells_are_those_that_the_next_mesh_splits(visit, steps):
    n = first(steps, "refine")["n"]
    visitor = visit(**KEYS, step=n, last=8, tab="mesh")
    lit = next(layer for layer in by_role(visitor.plot("mesh")) if layer.group == "marked-edge").array()
    middles = lit.reshape(-1, 3, 2)[:, :2].mean(axis=1)
    assert visitor.plot("mesh").label == f"Mesh of {steps[n]['cells']} cells" and len(middles) >= 3
    run = visitor.store.run
    coarse, fine = run.mesh(n), run.mesh(n + 1)
    corners = coarse.vertices[coarse.cells[run.marked_cells(n)]]
    sides = (corners + corners[:, [1, 2, 0]]) / 2
    assert set(map(tuple, middles)) == set(map(tuple, sides.reshape(-1, 2)))
    assert all(set(map(tuple, own)) & set(map(tuple, fine.vertices)) for own in sides)


@pytest.mark.parametrize(("proposed", "taken"), [("refine", "enlarge"), ("enlarge", "refine")])
def test_the_next_action_is_overruled_and_the_link_repeats_that(visit, steps, proposed, taken):
    n = first(steps, proposed)["n"]
    visitor = visit(**KEYS, step=n, last=8, tab="mesh").press(taken).press("step")
    records = visitor.store.run.records
    assert (records[n].action, records[n].manual) == (taken, True) and len(visitor.store.pins) == 1
    assert visit(link.write(visitor.store)).run.history == visitor.run.history
    assert narration.caption(visitor.show(step=n).store.step_view).startswith("By hand")


def test_runs_on_different_meshes_are_compared_by_their_total_bounds(visit):
    visitor = visit(preset="fourier", parameters=3, resolution=4, step=6, tab="compare").press("pin")
    fixed = visitor.run.report(error=True)["steps"][-1]["total_bound"]
    for _ in range(3):
        visitor.set("refine", "adaptive").press("step")
    assert (
        "total bound" in visitor.tab.sheet[1].object
        and by_role(visitor.plot("comparison")).get(1)["error"][-1] == fixed
    )
    rivals = visitor.press("race_algorithms").store.race.rivals
    assert len(rivals) == 4 and all(rival.run.records[-1].cells > 32 for rival in rivals) and not visitor.failed


def test_errors_are_measured_on_the_mesh_that_is_inspected(visit):
    visitor = visit(**KEYS, step=8).show(tab="inspect").show(step=2)
    assert visitor.plot("overestimate").get(0)["x_end"][-1] == pytest.approx(visitor.run.error(2))


def test_a_fine_mesh_is_drawn_in_pixels_with_its_marked_cells_in_place():
    fine = built_in("l-shape", 40)
    marked = np.flatnonzero((fine.vertices[fine.cells].mean(axis=1) > 0.5).all(axis=1))
    image = mesh(fine, marked).get(0)
    assert image[0.6:1, 0.6:1].data.max() < 0 == abs(image[-1:-0.1, -1:-0.1].data).max()
    assert image[0.1:1, -1:0.4].data.min() == 0 < image[0.1:1, -1:0.4].data.max()
