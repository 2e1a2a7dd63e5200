"""Whatever goes wrong after the work has started, the work is kept."""

import csv
import json
import os
import signal
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

from explorer import InputError, Run, Study
from explorer.cli import checkpoints, main
from explorer.diffusion.problem import Problem
from explorer.reporting import exports
from explorer.storage import saved_run
from tests.support import other_than_convergence

pytestmark = pytest.mark.slow

COMMAND = [sys.executable, "-m", "explorer", "run"]

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="sets limits of the system, or sends signals")


def history():
    with open("h.csv", newline="") as file:
        return list(csv.DictReader(file))


def at_call(monkeypatch, owner, name, number, mishap):
    original, calls = getattr(owner, name), count(1)

    def patched(*arguments):
        if next(calls) == number:
            mishap()
        return original(*arguments)

    monkeypatch.setattr(owner, name, patched)


def raising(error):
    def mishap():
        raise error

    return mishap


def test_a_measurement_over_the_limit_leaves_the_report_and_the_files(capsys):
    Study(preset="fourier", resolution=64, steps=3).save("fine.toml")
    assert main(["run", "fine.toml", "--json", "--error", "--csv", "h.csv", "--limits", "memory_mb=30"]) == 1
    output = capsys.readouterr()
    report = json.loads(output.out)
    assert len(report["steps"]) == len(history()) == 4 and report["statistics"]["max_std"] > 0
    warning = other_than_convergence(report["warnings"])[0]
    assert "not measured" in warning and "memory_mb" in warning and output.err.count(warning) == 1


@pytest.mark.parametrize(
    ("mishap", "code"), [(raising(MemoryError), 1), (lambda: signal.raise_signal(signal.SIGINT), 130)]
)
def test_a_measurement_that_is_cut_short_leaves_the_others(mishap, code, monkeypatch, capsys):
    at_call(monkeypatch, Problem, "solve", 50, mishap)
    assert main(["run", "study.toml", "--json", "--error", "--csv", "h.csv"]) == code
    steps = json.loads(capsys.readouterr().out)["steps"]
    assert [float(row["sharp_bound"]) for row in history()] == [step["sharp_bound"] for step in steps]
    assert len(steps) == 11 and "error" not in steps[-1]


@pytest.mark.parametrize("error", [MemoryError(), OSError(28, "No space left on device"), ZeroDivisionError("odd")])
def test_a_failed_export_leaves_the_report_and_the_other_files(error, monkeypatch, capsys):
    at_call(monkeypatch, exports, "fields_vtu", 1, raising(error))
    assert main(["run", "study.toml", "--csv", "h.csv", "--vtu", "f.vtu", "--npz", "e.npz"]) == 1
    output = capsys.readouterr()
    assert "--vtu" in output.err and "reached step 10" in output.out
    assert set(os.listdir()) == {"study.toml", "h.csv", "e.npz"}


def test_the_run_goes_on_after_a_failed_checkpoint(monkeypatch, capsys):
    monkeypatch.setattr(checkpoints, "_CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(checkpoints, "_CHECKPOINT_SHARE", 1e9)
    at_call(monkeypatch, saved_run, "write", 3, raising(OSError(5, "Input/output error")))
    assert main(["run", "study.toml", "--save", "run.zip"]) == 1
    assert "A checkpoint failed" in capsys.readouterr().err
    assert len(Run.load("run.zip").history) == 11 and set(os.listdir()) == {"study.toml", "run.zip"}


def test_a_run_whose_folder_has_gone_is_saved_elsewhere(monkeypatch, capsys):
    os.mkdir("out")
    at_call(monkeypatch, Problem, "solve", 5, lambda: os.rename("out", "moved"))
    assert main(["run", "study.toml", "--save", "out/run.zip"]) == 1
    assert "explorer run study.rescued.zip" in capsys.readouterr().err
    assert len(Run.load("study.rescued.zip").history) == 11


@on_linux
def test_a_limit_on_the_size_of_files_costs_only_the_large_ones():
    Study(preset="fourier", resolution=24, steps=40).save("large.toml")
    arguments = ["large.toml", "--json", "--save", "run.zip", "--npz", "e.npz", "--csv", "h.csv"]
    done = subprocess.run(["sh", "-c", 'ulimit -f 128; exec "$@"', "sh", *COMMAND, *arguments], capture_output=True)
    assert done.returncode == 1 and b"File too large" in done.stderr and b"Traceback" not in done.stderr
    assert len(json.loads(done.stdout)["steps"]) == len(history()) == 41
    assert set(os.listdir()) == {"study.toml", "large.toml", "run.zip", "h.csv"}
    assert f"saved up to step {Run.load('run.zip').history[-1].n}.".encode() in done.stderr


@pytest.mark.parametrize("error", [MemoryError(), InputError("This solve is spoiled."), ZeroDivisionError("odd")])
def test_a_run_that_is_cut_short_is_reported_and_saved_without_being_asked(error, monkeypatch, capsys):
    Path("study.rescued.zip").write_text("an earlier one")
    at_call(monkeypatch, Problem, "solve", 7, raising(error))
    assert main(["run", "study.toml", "--json"]) == 1
    output = capsys.readouterr()
    report, rescued = json.loads(output.out), Run.load("study.rescued-2.zip")
    assert "cut short" in report["warnings"][-1] and "explorer run study.rescued-2.zip" in output.err
    assert 1 < len(report["steps"]) == len(rescued.history) < 11
    assert rescued.finish().history == Run(Study.load("study.toml")).finish().history
    assert Path("study.rescued.zip").read_text() == "an earlier one"


def test_in_python_a_lack_of_memory_ends_the_run_at_its_last_step(monkeypatch):
    at_call(monkeypatch, Problem, "solve", 7, raising(MemoryError))
    run = Run(Study.load("study.toml")).finish()
    assert run.stop_reason == "limit" and "Out of memory" in run.report()["stop_message"]
    step = run.step()
    assert step == Run(run.study).finish().history[step.n]


@on_linux
def test_a_limit_on_the_address_space_ends_in_a_report_and_a_saved_run():
    Study(domain="interval", resolution=50_000, modes="0.1*cos(m*x)", parameters=8, tolerance=0).save("big.toml")
    code = (
        "import resource, sys; from explorer.cli import main\n"
        "used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()\n"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 300 * 2**20,) * 2); sys.exit(main())"
    )
    done = subprocess.run([sys.executable, "-c", code, "run", "big.toml", "--json"], capture_output=True, text=True)
    assert done.returncode == 1 and "Out of memory" in done.stderr and "Traceback" not in done.stderr
    assert 5 < len(json.loads(done.stdout)["steps"]) == len(Run.load("big.rescued.zip").history)


@on_linux
@pytest.mark.parametrize(("name", "saved"), [("SIGTERM", True), ("SIGINT", False)])
def test_a_short_run_is_saved_unasked_unless_its_user_stopped_it(name, saved, monkeypatch):
    at_call(monkeypatch, Problem, "solve", 7, lambda: signal.raise_signal(getattr(signal, name)))
    assert main(["run", "study.toml"]) == 128 + getattr(signal, name)
    assert os.path.exists("study.rescued.zip") == saved


@on_linux
def test_a_signal_that_is_sent_twice_at_once_counts_once(monkeypatch):
    at_call(monkeypatch, Problem, "solve", 7, lambda: signal.raise_signal(signal.SIGTERM))
    at_call(monkeypatch, saved_run, "write", 2, lambda: signal.raise_signal(signal.SIGTERM))
    assert main(["run", "study.toml", "--save", "run.zip"]) == 128 + signal.SIGTERM
    assert len(Run.load("run.zip").history) > 1


def test_too_many_candidates_are_left_out_of_the_report(capsys):
    Study(preset="fourier", parameters=30, resolution=4, steps=100).save("wide.toml")
    assert main(["run", "wide.toml", "--json", "--candidates", "--limits", "memory_mb=20"]) == 1
    output = capsys.readouterr()
    assert "--candidates" in output.err and "candidates" not in json.loads(output.out)["steps"][100]


def test_a_saved_run_that_does_not_fit_is_refused_before_it_is_read(capsys):
    Run(Study(preset="fourier", resolution=32, solves=150)).finish().save("run.zip")
    assert main(["run", "run.zip", "--limits", "memory_mb=3"]) == 2
    assert "Opening this saved run needs" in capsys.readouterr().err


def test_no_room_for_the_total_bound_is_a_failure_too(monkeypatch, capsys):
    monkeypatch.setattr("explorer.base.memory.equilibrated_fluxes", lambda *counts: 10**12)
    assert main(["run", "study.toml", "--json", "--error"]) == 1
    output = capsys.readouterr()
    report = json.loads(output.out)
    assert report["result"]["error"] > 0 and len(report["warnings"]) == output.err.count("The total bound needs") == 1
