import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given

from explorer import InputError, Limits, Run, Study
from explorer.diffusion.problem import Problem
from tests.study.strategies import studies
from tests.support import DATA, PLATE, ROD


@pytest.fixture
def solves(monkeypatch):
    calls, solve = [], Problem.solve
    monkeypatch.setattr(Problem, "solve", lambda self, y: calls.append(tuple(y)) or solve(self, y))
    return calls


@pytest.fixture
def saved(tmp_path):
    Run(Study(**ROD, steps=5)).finish().save(tmp_path / "run.zip")
    return tmp_path / "run.zip"


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    members[name] = change(members.get(name))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, data in members.items():
            archive.writestr(member, data)


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@given(studies())
def test_a_reopened_run_goes_on_exactly(tmp_path, study):
    run = Run(study)
    run.step()
    run.step(mark=[list(run.candidates())[-1]])
    run.save(tmp_path / "run.zip")
    reopened = Run.load(tmp_path / "run.zip")
    assert reopened.study == study and reopened.step() == run.step()
    assert reopened.history == run.history and (reopened.surrogate().std == run.surrogate().std).all()


@pytest.mark.parametrize("nodes", ["leja", "clenshaw-curtis", "gauss-legendre"])
def test_no_solve_is_repeated(tmp_path, solves, nodes):
    Run(Study(**PLATE, algorithm="gerstner-griebel", nodes=nodes, steps=5)).finish().save(tmp_path / "run.zip")
    run = Run.load(tmp_path / "run.zip")
    for _ in range(5):
        run.step()
    assert len(solves) == len(set(solves)) == run.history[-1].solves


def test_the_eleventh_of_twelve_parameters_keeps_its_name_and_statistics(tmp_path):
    names = [f"k{number}" for number in range(1, 13)]
    run = Run(Study(domain="interval", modes="0.5*(m == 11)", parameters=12, names=names, steps=18)).finish()
    run.save(tmp_path / "run.zip")
    reopened = Run.load(tmp_path / "run.zip")
    assert reopened.report() == run.report() and list(reopened.study.names) == names
    assert list(reopened.statistics().sobol_total) == pytest.approx([0] * 10 + [1, 0])
    assert reopened.surrogate()(dict.fromkeys(names, 0) | {"k11": 0.5}) == pytest.approx(run.solve([0] * 12) / 1.25)


def test_a_failed_save_leaves_the_earlier_file(saved, monkeypatch):
    before = saved.read_bytes()

    def disk_full(*arguments, **options):
        raise OSError(28, "No space left on device")

    run = Run.load(saved)
    monkeypatch.setattr(np, "save", disk_full)
    with pytest.raises(InputError, match="No space left"):
        run.save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


def described(**changes):
    return "run.json", lambda data: json.dumps(json.loads(data) | changes)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (described(format=4), "newer"),
        (described(kind="other"), "not a saved run"),
        (described(steps=[{"selected": None, "marked": [[[0, 9]]], "manual": False}]), "damaged"),
        (described(solved=[[[0, 60000]]]), "limit 'nodes'"),
        (described(solved=[[[7, 1]]]), "damaged"),
        (described(study={"problem": {"mesh": "../run.zip"}}), "coordinates"),
        (("run.json", lambda data: data[:50]), "damaged"),
        (("solutions.npy", lambda data: data[:-8]), "damaged"),
        (("solutions.npy", lambda data: data[:-16] + np.full(2, np.nan).tobytes()), "damaged"),
        (("solutions.npy", lambda data: npy(np.array([{}], dtype=object))), "no plain array"),
        (("points.npy", lambda data: data.replace(b"}", b"(", 1)), "no plain array"),
        (("padding", lambda data: bytes(9 * 2**20)), "limit 'unpacked_mb'"),
    ],
)
def test_bad_content_is_refused_with_the_cause(saved, damage, message):
    rewrite(saved, *damage)
    with pytest.raises(InputError, match=message):
        Run.load(saved, limits=Limits(unpacked_mb=8))


def test_a_run_too_large_to_open_is_refused_in_python_too(tmp_path):
    Run(Study(**ROD | {"resolution": 5000}, steps=10)).finish().save(tmp_path / "run.zip")
    with pytest.raises(InputError, match="Opening this saved run needs 2 MB"):
        Run.load(tmp_path / "run.zip", limits=Limits(memory_mb=1))


def test_truncated_and_foreign_files_say_so(saved):
    data = saved.read_bytes()
    for content, message in [(data[:30], "truncated"), (data[:-40], "truncated"), (b"", "no zip"), (b"%PDF", "no zip")]:
        saved.write_bytes(content)
        with pytest.raises(InputError, match=message):
            Run.load(saved)


def test_files_of_format_1_open_whole(solves):
    run = Run.load(DATA / "format-1/run.zip")
    assert not solves and run.study == Study.load(DATA / "format-1/study.toml")
    expected = json.loads((DATA / "format-1/report.json").read_text())
    for steps in (run.report()["steps"], Run(run.study).finish().report()["steps"][:3]):
        for step, stored in zip(steps, expected["steps"]):
            assert step == step | stored | {"estimate": pytest.approx(stored["estimate"], rel=1e-9)}
    assert len(run.history) == len(expected["steps"]) and run.history[3].manual
    assert run.statistics().quantity_std == pytest.approx(expected["statistics"]["quantity_std"], rel=1e-10)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("seam", "open seam"),
        ("hanging", "hanging vertex"),
        ("overlap", "overlap"),
        ("region", "region(2)"),
        ("contrast", "contrast of"),
        ("rounded", "error of"),
        ("thin", "does not resolve mode 2"),
    ],
)
def test_a_doubtful_run_of_format_1_opens_with_a_warning_and_goes_on(tmp_path, solves, name, warning):
    folder = DATA / "format-1/doubtful"
    run = Run.load(folder / f"{name}.zip")
    assert not solves and len(run.history) == 4 and any(warning in sentence for sentence in run.warnings)
    assert run.statistics().quantity_mean == pytest.approx(json.loads((folder / "means.json").read_text())[name])
    run.step()
    run.save(tmp_path / "run.zip")
    reopened = Run.load(tmp_path / "run.zip")
    assert reopened.warnings == run.warnings and reopened.step() == run.step()


def test_only_the_saved_problem_is_let_through():
    study = Run.load(DATA / "format-1/doubtful/overlap.zip").study
    assert "overlap" in Run(study.replace(steps=9, nodes="leja")).warnings[0]
    with pytest.raises(InputError, match="overlap"):
        Run(study.replace(source="2"))


def test_a_run_on_merged_vertices_keeps_its_file_and_its_warning(tmp_path):
    run = Run(Study(mesh=DATA / "formats/vtk-pieces-with-ghosts.vtu", modes="region(4)/2", steps=3)).finish()
    run.save(tmp_path / "run.zip")
    reopened = Run.load(tmp_path / "run.zip")
    assert reopened.study == run.study and reopened.report() == run.report() and "merged" in reopened.warnings[0]


def test_a_saved_run_with_lines_and_distributions_opens_whole_and_goes_on():
    run = Run.load(DATA / "format-1/bracket.zip")
    found = run.statistics()
    assert (found.quantity_mean, found.quantity_std) == pytest.approx((309.1021977702, 0.5887332052), rel=1e-9)
    assert run.step().n == 4 and run.solve([167, 100, 15]).min() == 293.15
