"""Runs that refine their mesh: against closed forms, published figures, and runs on one fixed mesh."""

import csv
import io
import json
import zipfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import count, pairwise
from multiprocessing import get_context

import meshio
import numpy as np
import pytest
import skfem
from skfem.helpers import dot, grad

from explorer import FunctionRun, InputError, Limits, Run, Study
from explorer.analysis.mesh_marking import bulk
from explorer.base.errors import LimitError, StoppedError
from explorer.cli import main
from explorer.diffusion.equilibrated_flux import CrouzeixRaviartFlux
from explorer.diffusion.problem import Problem
from explorer.executors import batches
from explorer.mesh.bisection import split
from explorer.mesh.mesh import Mesh, built_in
from explorer.runs.run import begin
from tests.analysis.test_total_bound import CLOSED_FORMS, METHODS, true_errors
from tests.storage.test_saved_runs import described, npy, rewrite
from tests.support import DATA, PLATE, ROD, ROOT, other_than_convergence

pytestmark = pytest.mark.filterwarnings("ignore:The surrogate has one point")

ADAPTIVE = PLATE | {"resolution": 4, "refine": "adaptive"}


@pytest.fixture
def solves(monkeypatch):
    """The size and the point of every solve."""
    calls, solve = [], Problem.solve
    monkeypatch.setattr(Problem, "solve", lambda self, y: calls.append((self.space.size, *y)) or solve(self, y))
    return calls


def areas(mesh):
    (a, b), (c, d) = (mesh.vertices[mesh.cells[:, 1:]] - mesh.vertices[mesh.cells[:, :1]]).transpose(1, 2, 0)
    return np.abs(a * d - b * c) / 2


def with_choices(study):
    """A run with an overruled action of each kind, and an index chosen by hand."""
    run = Run(study)
    for wanted in ("refine", "enlarge"):
        while run.history[-1].action == wanted:
            run.step()
        run.step(action=wanted)
    run.step(mark=[list(run.candidates())[-1]])
    run.step()
    return run


@pytest.mark.parametrize("solution", CLOSED_FORMS)
@pytest.mark.parametrize(("method", "p"), list(zip(METHODS, (2, 1, 3, "inf"))))
@pytest.mark.parametrize("refine", ["adaptive", "uniform"])
def test_the_total_bound_holds_on_every_mesh(solution, method, p, refine):
    run = Run(Study(**CLOSED_FORMS[solution], **method, p=p, resolution=4, refine=refine))
    while run.history[-1].cells < (300 if run.study.domain == "square" else 40):
        run.step()
    axis, weights = np.polynomial.legendre.leggauss(5)
    y = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    steps = run.report()["steps"]
    assert {step["action"] for step in steps} == {"enlarge", "refine"}
    for n, step in enumerate(steps):
        errors, (stage, local) = true_errors(run, solution, n, y), run._run.stage(n)
        assert np.all(errors <= stage.total_bounds.pointwise(local)(y)[:, [0, 3]])
        norms = errors.max(axis=0) if p == "inf" else (np.outer(weights, weights).ravel() / 4 @ errors**p) ** (1 / p)
        assert np.all(norms <= [step["total_bound"], step["energy_bound"]])
        assert (step["action"] == "refine") == (step["space_part"] > 1.5 * step["parameter_part"])


def test_the_published_statistics_of_fourier_are_reached_from_a_coarse_mesh():
    run = Run(Study(preset="fourier", parameters=4, resolution=8, refine="adaptive", tolerance=6e-3)).finish()
    data = run.report()
    assert data["stop_reason"] == "tolerance" and data["steps"][-1]["total_bound"] <= 6e-3
    assert not other_than_convergence(data["warnings"])
    assert data["statistics"]["max_mean"] == pytest.approx(0.075810, rel=0.005)
    assert data["statistics"]["max_std"] == pytest.approx(0.007078, rel=0.02)


def test_on_the_l_shape_the_bound_falls_like_the_root_of_the_cells():
    run = begin(Study(preset="fourier", parameters=4, domain="l-shape", resolution=4, refine="adaptive"))
    while run.records[-1].cells < 8000:
        run.step()
    ends = [(r.cells, run.totals[r.n].total_bound) for r in run.records if r.action == "refine" and r.cells > 300]
    assert np.polyfit(*np.log(ends).T, 1)[0] == pytest.approx(-0.5, abs=0.05)
    mesh = run.mesh(run.last)
    assert np.abs(mesh.vertices[mesh.cells[areas(mesh).argmin()]]).max() < 0.02


@pytest.mark.parametrize("method", [*METHODS, {"algorithm": "gerstner-griebel", "profit": True, "keep_margin": True}])
def test_a_uniformly_refined_stage_is_the_run_on_that_mesh_with_the_same_marks(method):
    run = Run(Study(**ROD | method | {"resolution": 5}, refine="uniform", steps=9)).finish()
    fixed = Run(Study(**ROD | method | {"resolution": len(run.cells)}))
    for step in run.history[:-1]:
        if step.action == "enlarge":
            fixed.step(mark=step.marked)
    assert len(run.cells) > 5 and sorted(run.indices()) == sorted(fixed.indices())
    assert run.candidates() == pytest.approx(fixed.candidates(), rel=1e-6)
    assert run.surrogate().std == pytest.approx(fixed.surrogate().std)
    assert run.error() == pytest.approx(fixed.error()) and run.sharp_bound() == pytest.approx(fixed.sharp_bound())
    if run.history[-1].action == "enlarge":
        assert run.history[-1].marked == fixed.history[-1].marked


@pytest.mark.parametrize("algorithm", ["residual", "gerstner-griebel"])
def test_every_solve_is_counted_and_going_back_makes_none(solves, algorithm):
    run, surrogates = Run(Study(**ADAPTIVE, algorithm=algorithm)), []
    for _ in range(8):
        surrogates.append((run.vertices, run.cells, run.surrogate().mean, run.candidates(), run.statistics().std))
        step = run.step()
        assert (step.solves, step.unknowns) == (len(solves), sum(size for size, *_ in solves))
    for n, (vertices, cells, mean, candidates, std) in enumerate(surrogates):
        surrogate = run.surrogate(n)
        assert np.array_equal(surrogate.vertices, vertices) and np.array_equal(surrogate.cells, cells)
        assert np.array_equal(surrogate.mean, mean) and np.array_equal(run.statistics(n).std, std)
        assert run.candidates(n) == candidates and run.history[n].cells == len(cells)
    for step, following in pairwise(run.history):
        assert set(run.indices(following.n)) == {*run.indices(step.n), *step.marked}
        assert (following.cells > step.cells) == (step.action == "refine") == (not step.marked)
    assert len(solves) == len(set(solves)) == run.history[-1].solves


def test_the_indicators_add_up_to_the_meshs_part_and_the_marked_cells_hold_half():
    # With a constant in x, each cell's share is E[1/a]·h³/12 up to interpolation, and E[1/(1 + y/2)] = ln 3.
    rod = begin(Study(domain="interval", resolution=10, modes=["0.5"], steps=8))
    rod.finish()
    assert rod.indicators(8) == pytest.approx(np.full(10, np.log(3) * 0.1**3 / 12), rel=2e-3)
    run = begin(Study(**ADAPTIVE, steps=7))
    run.finish()
    for record in (record for record in run.records[:-1] if record.action == "refine"):
        indicators, marked = run.indicators(record.n), run.marked_cells(record.n)
        assert indicators[marked].sum() - indicators[marked].min() < indicators.sum() / 2 <= indicators[marked].sum()
        assert indicators[marked].min() > np.delete(indicators, marked).max()
        coarse, fine = run.mesh(record.n), run.mesh(record.n + 1)
        for edges in coarse.vertices[coarse.cells[marked][:, [[0, 1], [1, 2], [0, 2]]]]:
            longest = max(edges, key=lambda ends: np.linalg.norm(ends[0] - ends[1]))
            assert (fine.vertices == longest.mean(axis=0)).all(axis=1).any()
    assert list(bulk(np.array([1, 3, 0, 3 - 1e-12, 3 + 1e-12]))) == [1, 3, 4]


def test_a_users_mesh_keeps_its_regions_and_its_holes():
    run = begin(Study.load(ROOT / "assets/studies/bracket.toml").replace(goal=None))
    for _ in range(2):
        run.step(action="refine")
    coarse, fine = run.mesh(0), run.mesh(2)
    assert coarse.regions and fine.names == coarse.names and len(fine.cells) > len(coarse.cells)
    some, find = np.arange(0, len(fine.cells), 7), coarse.to_skfem().element_finder()
    parents = [find(*centre[:, None])[0] for centre in fine.vertices[fine.cells[some]].mean(axis=1)]
    for tag, cells in coarse.regions.items():
        assert np.array_equal(np.isin(some, fine.regions[tag]), np.isin(parents, cells))
        assert areas(fine)[fine.regions[tag]].sum() == pytest.approx(areas(coarse)[cells].sum())
    # A hanging vertex would lengthen the boundary.
    lengths = [skfem.FacetBasis(mesh.to_skfem(), skfem.ElementTriP1()).dx.sum() for mesh in (coarse, fine)]
    assert lengths[1] == pytest.approx(lengths[0]) and areas(fine).sum() == pytest.approx(areas(coarse).sum())


def test_splitting_at_random_keeps_the_mesh_conforming_and_its_angles_open():
    def smallest_angle(mesh):
        edges = mesh.vertices[mesh.cells] - mesh.vertices[np.roll(mesh.cells, 1, axis=1)]
        lengths = np.sort(np.linalg.norm(edges, axis=2), axis=1)
        return np.arcsin((2 * areas(mesh) / (lengths[:, 1] * lengths[:, 2])).min())

    random, square = np.random.default_rng(1), built_in("square", 3)
    mesh = first = Mesh(square.vertices + random.uniform(-0.1, 0.1, square.vertices.shape), square.cells)
    for _ in range(20):
        mesh = split(mesh, np.unique([areas(mesh).argmin(), random.integers(len(mesh.cells))]))
    edges = np.unique(np.sort(mesh.cells[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)), axis=0)
    assert len(mesh.vertices) - len(edges) + len(mesh.cells) == 1  # a hanging vertex would count as a hole
    assert areas(mesh).sum() == pytest.approx(areas(first).sum()) and smallest_angle(mesh) >= smallest_angle(first) / 2


def test_a_solve_on_a_refined_mesh_is_that_of_scikit_fem():
    run = Run(Study(resolution=4, mean="1 + x1", modes=["0.5*x2"], refine="adaptive", steps=6)).finish()
    basis = skfem.Basis(skfem.MeshTri(run.vertices.T.copy(), run.cells.T.copy()), skfem.ElementTriP1())
    matrix = skfem.BilinearForm(lambda u, v, w: (1 + w.x[0] + 0.2 * w.x[1]) * dot(grad(u), grad(v))).assemble(basis)
    load = skfem.LinearForm(lambda v, w: v).assemble(basis)
    assert run.solve([0.4]) == pytest.approx(skfem.solve(*skfem.condense(matrix, load, D=basis.get_dofs())))


def test_cells_are_not_split_beyond_the_digits_of_their_coordinates():
    mesh = Mesh(np.array([[0.0], [0.5], [0.5 + 1e-13], [1.0]]), np.array([[0, 1], [1, 2], [2, 3]]))
    assert list(split(mesh, np.array([0])).vertices[:3, 0]) == [0, 0.25, 0.5]
    with pytest.raises(InputError, match="too small"):
        split(mesh, np.array([1]))


def test_a_mesh_that_would_show_no_ellipticity_ends_the_run_and_keeps_it(tmp_path):
    # The coefficient reaches 0 only between the points at which the first mesh looks.
    study = Study(
        domain="interval", resolution=4, modes=["1.01*exp(-32*(x - 13/32)^2)"], refine="uniform", tolerance=1e-6
    )
    run = Run(study).finish()
    data = run.report()
    assert data["stop_reason"] == "mesh" and "falls to -0.0" in data["stop_message"] and len(run.history) > 1
    assert any(data["stop_message"] in warning for warning in data["warnings"])
    run.save(tmp_path / "run.zip")
    assert Run.load(tmp_path / "run.zip").finish().history == run.history


@pytest.mark.parametrize(("name", "limit"), [("cells", 300), ("points", 25), ("memory_mb", 8)])
def test_a_limit_ends_the_run_where_it_is(name, limit, tmp_path):
    limits = Limits(**{name: limit})
    run = Run(Study(**ADAPTIVE, tolerance=1e-9, limits=limits)).finish()
    history, data = run.history, run.report()
    assert data["stop_reason"] == "limit" and f"'{name}'" in data["stop_message"] and data["steps"][-1]["total_bound"]
    assert history[-1].cells <= limits.cells and history[-1].solves <= limits.points
    with pytest.raises(LimitError):
        run.step()
    assert run.history == history == Run(Study(**ADAPTIVE, steps=history[-1].n)).finish().history
    run.save(tmp_path / "run.zip")
    assert Run.load(tmp_path / "run.zip", limits=limits).history == history


def test_an_interrupted_step_changes_nothing():
    run, whole = begin(Study(**ADAPTIVE)), begin(Study(**ADAPTIVE))
    for _ in range(6):
        for patience in count():
            calls = count()

            def impatient(what, done, total, calls=calls, patience=patience):
                if next(calls) == 2 * patience:
                    raise StoppedError

            try:
                run.step(impatient)
                break
            except StoppedError:
                assert run.records == whole.records and run.current.records == whole.current.records
        whole.step()
        assert patience and run.records == whole.records and run.totals == whole.totals


def test_overruled_steps_are_marked_and_branches_and_copies_repeat_them(solves):
    run = with_choices(Study(**ADAPTIVE))
    history, whole = run.history, run._run
    assert [step.action for step in history if step.manual] == ["refine", "enlarge", "enlarge"]
    made, copy = len(solves), whole.shared_copy(Limits(points=999))
    assert copy.records == whole.records and copy.totals == whole.totals and copy.current.loop.limits.points == 999
    assert np.array_equal(copy.statistics(1).mean, whole.statistics(1).mean) and len(solves) == made
    for n in range(len(history)):
        branch = whole.branch(n, apart=bool(n % 2))
        assert branch.records[:n] == whole.records[:n] and not branch.records[n].manual
        for record in whole.records[n:-1]:
            branch.step(choice=record.choice, manual=record.manual, action=record.action)
        assert branch.records == whole.records and branch.totals == whole.totals
    assert run.history == history


def test_actions_that_make_no_sense_are_refused():
    with pytest.raises(InputError, match="'refine' set"):
        Run(Study(**PLATE)).step(action="refine")
    with pytest.raises(InputError, match="'action' must be"):
        Run(Study(**ADAPTIVE)).step(action="coarsen")
    with pytest.raises(InputError, match="not both"):
        Run(Study(**ADAPTIVE)).step(mark=[(1, 0, 0)], action="refine")
    with pytest.raises(InputError, match="'refine' cannot be set"):
        FunctionRun(np.sum, 2, refine="uniform")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("problem", [ADAPTIVE, ROD | {"refine": "uniform"}])
def test_a_reopened_run_goes_on_exactly_and_repeats_no_solve(tmp_path, solves, problem, method):
    run = with_choices(Study(**problem, **method, steps=30))
    run.save(tmp_path / "run.zip")
    made, reopened = len(solves), Run.load(tmp_path / "run.zip")
    assert reopened.report(candidates=True) == run.report(candidates=True)
    assert np.array_equal(reopened.surrogate(1).std, run.surrogate(1).std) and len(solves) == made
    for _ in range(3):
        assert reopened.step() == run.step()
    assert reopened._run.totals == run._run.totals


def test_only_a_refined_run_needs_format_2(tmp_path):
    for refine, expected in (("none", 1), ("adaptive", 2)):
        Run(Study(**PLATE, refine=refine)).save(tmp_path / "run.zip")
        assert json.loads(zipfile.ZipFile(tmp_path / "run.zip").read("run.json"))["format"] == expected


def test_files_of_format_2_open_whole(solves, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(CrouzeixRaviartFlux, "__call__", None)
        run = Run.load(DATA / "format-2/run.zip")
        assert run.stop_reason and not solves
    data, stored = run.report(), json.loads((DATA / "format-2/report.json").read_text())
    assert len(data["steps"]) == len(stored["steps"])
    for step, expected in zip(data["steps"], stored["steps"]):
        assert step == step | expected | {key: pytest.approx(expected[key]) for key in ("estimate", "bound")}
    assert data["statistics"]["quantity_std"] == pytest.approx(stored["statistics"]["quantity_std"], rel=1e-10)


@pytest.mark.parametrize(
    "damage",
    [
        ("marked.npy", lambda data: npy(np.array([10**6]))),
        ("marked.npy", lambda data: npy(np.array([0, 0]))),
        ("marked.npy", lambda data: npy(np.array([], dtype=int))),
        ("marked.npy", lambda data: npy(np.array([0]))),
        ("mesh_1/solutions.npy", lambda data: data[:-8]),
        described(totals=[]),
        described(refined=7),
        ("run.json", lambda data: data.replace(b'"total_bound": ', b'"total_bound": -')),
    ],
)
def test_damage_to_a_refined_run_is_noticed(tmp_path, damage):
    (path := tmp_path / "run.zip").write_bytes((DATA / "format-2/run.zip").read_bytes())
    rewrite(path, *damage)
    with pytest.raises(InputError, match="damaged"):
        Run.load(path)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, get_context("spawn"))])
def test_workers_change_no_step(pool, monkeypatch):
    study = Study(**ADAPTIVE, steps=9)
    alone = Run(study).finish()
    monkeypatch.setattr(batches, "_UNKNOWNS_PER_TASK", 1)
    with pool(2) as executor:
        run = Run(study, executor=executor).finish()
    assert run.history == alone.history and run._run.totals == alone._run.totals


def test_the_command_reports_every_step_and_exports_the_last_mesh(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = Study(**ADAPTIVE, steps=6)
    study.save("study.toml")
    run = Run(study).finish()
    assert main(["run", "study.toml", "--steps", "3", "--save", "run.zip"]) == 0
    assert "the mesh\n" in (table := capsys.readouterr().out) and "unknowns" in table
    outputs = ["--csv", "h.csv", "--npz", "e.npz", "--vtu", "f.vtu"]
    assert main(["run", "run.zip", "--steps", "6", "--json", "--error", *outputs]) == 0
    steps = json.loads(capsys.readouterr().out)["steps"]
    rows = list(csv.DictReader(io.StringIO((tmp_path / "h.csv").read_text())))
    for step, row, expected in zip(steps, rows, run.history, strict=True):
        assert (int(row["unknowns"]), row["action"], step["cells"]) == (
            expected.unknowns,
            expected.action,
            expected.cells,
        )
        assert (
            step["error"] == pytest.approx(run.error(expected.n)) and float(row["total_bound"]) == step["total_bound"]
        )
        assert step["error"] <= step["sharp_bound"] <= step["bound"]
    assert np.array_equal(np.load("e.npz")["cells"], run.cells)
    assert meshio.read("f.vtu").point_data["std"] == pytest.approx(run.statistics().std)
