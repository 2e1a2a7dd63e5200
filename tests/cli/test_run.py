import csv
import json
import os
import signal
import subprocess
import sys
import time

import meshio
import numpy as np
import pytest

from explorer import Run, Study
from explorer.cli import main
from explorer.runs.run import AdaptiveRun

pytestmark = pytest.mark.slow

COMMAND = [sys.executable, "-m", "explorer", "run"]


def refuse(constant):
    raise AssertionError(constant)


def run_in_new_process(*arguments, seed="0"):
    done = subprocess.run(
        [*COMMAND, *arguments, "--json"], capture_output=True, check=True, env=os.environ | {"PYTHONHASHSEED": seed}
    )
    return json.loads(done.stdout, parse_constant=refuse)


def test_five_steps_a_new_process_and_five_more_equal_ten():
    straight = run_in_new_process("study.toml", "--candidates", "--error", seed="1")
    assert len(run_in_new_process("study.toml", "--steps", "5", "--save", "run.zip", seed="2")["steps"]) == 6
    resumed = run_in_new_process("run.zip", "--steps", "10", "--candidates", "--error", "--workers", "2", seed="3")
    assert resumed | {"seconds": None} == straight | {"seconds": None}
    assert straight["stop_reason"] == "steps" and 0 < straight["seconds"]["solves"] < straight["seconds"]["total"]
    assert all(step["error"] <= step["sharp_bound"] <= step["bound"] for step in straight["steps"])


def test_the_table_shows_every_step_and_what_kind_its_numbers_are(capsys):
    assert main(["run", "study.toml", "--error"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines[:12]] == ["step", *map(str, range(11))]
    assert all(word in lines[14] for word in ("proven", "sampled", "heuristic"))


def test_exports_hold_the_surrogate():
    assert main(["run", "study.toml", "--csv", "h.csv", "--vtu", "f.vtu", "--npz", "e.npz"]) == 0
    run = Run(Study.load("study.toml")).finish()
    fields, expansion = meshio.read("f.vtu"), np.load("e.npz")
    assert (fields.point_data["mean"] == run.statistics().mean).all() and (
        fields.point_data["std"] == run.statistics().std
    ).all()
    low, high = expansion["ranges"].T
    t = 2 * (expansion["points"] - low) / (high - low) - 1
    legendre = np.polynomial.legendre.legvander(t, 9) * np.sqrt(2 * np.arange(10) + 1)
    basis = legendre[:, np.arange(3), expansion["degrees"]].prod(axis=2)
    assert basis @ expansion["coefficients"] == pytest.approx(run.solve(expansion["points"]), abs=1e-13)
    with open("h.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["bound"]) for row in rows] == [step.bound for step in run.history]
    assert not any(cell.startswith(("=", "+", "-", "@")) for row in rows for cell in (*row, *row.values()))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.toml"], "Cannot read missing.toml"),
        (["study.toml", "--steps", "-1"], "'steps' must be at least 0"),
        (["study.toml", "--workers", "0"], "--workers"),
        (["study.toml", "--save", "nowhere/run.zip"], "--save"),
        (["study.toml", "--save", "study.toml"], "overwrite"),
        (["study.toml", "--limits", "cells=9"], "limit 'cells'"),
        (["study.toml", "--jsno"], "--jsno"),
        (["study.toml", "--scheduler", "nonsense://127.0.0.1"], "--scheduler"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(arguments, message, capsys):
    assert main(["run", *arguments]) == 2
    output = capsys.readouterr()
    assert message in output.err and not output.out and len(output.err.splitlines()) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_an_interrupted_run_resumes(name):
    study = Study(preset="fourier", resolution=40, tolerance=0)
    study.save("long.toml")
    process = subprocess.Popen([*COMMAND, "long.toml", "--save", "run.zip"], stderr=subprocess.PIPE, text=True)
    try:
        # Step 0 is saved at once. A kill can keep only what a later checkpoint holds.
        while not os.path.exists("run.zip") or (name == "SIGKILL" and os.path.getsize("run.zip") < 100_000):
            assert process.poll() is None
            time.sleep(0.02)
        time.sleep(0.1)
        process.send_signal(getattr(signal, name))
        errors = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert "Traceback" not in errors and (name == "SIGKILL" or "To go on" in errors)
    resumed = Run.load("run.zip")
    last = resumed.step()
    assert last.n > 1 and last == Run(study.replace(steps=last.n)).finish().history[-1]


def test_warnings_go_to_standard_error_once_and_as_early_as_they_are_known(monkeypatch, capsys):
    Study(resolution=4, modes=["0.5*cos(200*x1)"], steps=0).save("doubtful.toml")
    finish = AdaptiveRun.finish

    def announced(*arguments):
        print("THE WORK", file=sys.stderr)
        return finish(*arguments)

    monkeypatch.setattr(AdaptiveRun, "finish", announced)
    assert main(["run", "doubtful.toml", "--json"]) == 0
    output = capsys.readouterr()
    (unresolved, one_point), (before, after) = json.loads(output.out)["warnings"], output.err.split("THE WORK")
    assert (before.count(unresolved), after.count(unresolved)) == (1, 0)
    assert (before.count(one_point), after.count(one_point)) == (0, 1)


@pytest.mark.parametrize(("terminals", "times"), [(["stdout", "stderr"], 1), (["stderr"], 2), ([], 2)])
def test_a_late_warning_reaches_each_reader_once(terminals, times, monkeypatch, capsys):
    for name in terminals:
        monkeypatch.setattr(getattr(sys, name), "isatty", lambda: True)
    assert main(["run", "study.toml", "--steps", "0"]) == 0
    [warning] = Run(Study.load("study.toml").replace(steps=0)).finish().warnings
    output = capsys.readouterr()
    assert warning in output.out and (output.out + output.err).count(warning) == times


def test_the_table_explains_only_what_it_shows_and_says_what_it_leaves_out(capsys):
    Study(preset="random-field", resolution=8, quantities={"all": "integral(1)"}, goal="all", steps=2).save("goal.toml")
    assert main(["run", "goal.toml"]) == 0
    text = capsys.readouterr().out
    assert "bound" not in text.splitlines()[0] and "The bound is" not in text and "goal_width is" in text
    assert "top 5 of 8" in text and "No interval covers the rest" in text


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_narrow_console_gets_plain_letters(encoding):
    Study(preset="fourier", resolution=8, steps=3).save("wide.toml")
    done = subprocess.run([*COMMAND, "wide.toml"], capture_output=True, env=os.environ | {"PYTHONIOENCODING": encoding})
    assert b"2e_1" in done.stdout and b"\\" not in done.stdout + done.stderr
