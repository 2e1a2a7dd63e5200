"""Clusters that fail. Each is started here, on the loopback address."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from explorer import InputError, Run, Study
from explorer.executors import batches, cluster

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

STUDY = Study(preset="fourier", resolution=48, nodes="clenshaw-curtis", tolerance=0)
# The command, with less patience.
COMMAND = "import sys, explorer.cli as c, explorer.diffusion.cluster as d; d._PATIENCE_SECONDS = {}; sys.exit(c.main())"


@contextmanager
def process(*arguments, **options):
    with subprocess.Popen([sys.executable, *arguments], text=True, **options) as started:
        try:
            yield started
        finally:
            started.kill()


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def scheduler(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    STUDY.save("study.toml")
    where = ["--host", "127.0.0.1", "--port", "0", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    with process("-m", "distributed.cli.dask_scheduler", *where, "--scheduler-file", "at.json") as started:
        until(lambda: os.path.exists("at.json") and Path("at.json").read_text().endswith("}"))
        started.address = json.loads(Path("at.json").read_text())["address"]
        yield started


def command(scheduler, *arguments, patience):
    arguments = ["run", "study.toml", "--json", "--scheduler", scheduler.address, *arguments]
    return process("-c", COMMAND.format(patience), *arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def assert_goes_on(path):
    saved = Run.load(path)
    step = saved.step()
    assert step.n > 1 and step == Run(STUDY.replace(steps=step.n)).finish().history[-1]


def test_a_cluster_without_workers_ends_in_a_message_and_a_saved_run(scheduler):
    with command(scheduler, patience=2) as run:
        report, errors = run.communicate(timeout=120)
    assert run.returncode == 1 and "no worker for 2 s" in errors and "Traceback" not in errors
    assert json.loads(report)["stop_reason"] is None
    assert_goes_on("study.rescued.zip")


def test_a_signal_ends_the_wait_for_workers(scheduler):
    with command(scheduler, "--save", "run.zip", patience=1000) as run:
        assert any("without a Dask worker" in line for line in run.stderr)
        run.terminate()
        assert run.wait(60) == 128 + signal.SIGTERM
    assert_goes_on("run.zip")


@pytest.mark.parametrize(("name", "message"), [("SIGKILL", "has gone away"), ("SIGSTOP", "has not answered")])
def test_a_scheduler_that_dies_or_freezes_ends_in_a_message_and_a_saved_run(scheduler, name, message):
    where = ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(process("-m", "distributed.cli.dask_worker", scheduler.address, *where))
        with distributed.Client(scheduler.address, set_as_default=False) as client:
            client.wait_for_workers(1)
            run = stack.enter_context(command(scheduler, "--save", "run.zip", patience=4))
            until(lambda: client.run(lambda dask_worker: dask_worker.state.executed_count > 3).popitem()[1])
        scheduler.send_signal(getattr(signal, name))
        errors = run.communicate(timeout=120)[1]
    assert run.returncode == 1 and message in errors and "Traceback" not in errors
    assert_goes_on("run.zip")


def test_a_clients_own_executor_is_watched_too(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 2)
    monkeypatch.setattr(batches, "_UNKNOWNS_PER_TASK", 1)
    with distributed.Client(scheduler.address, set_as_default=False) as client:
        run = Run(STUDY, executor=client.get_executor())
        with pytest.raises(InputError, match="no worker"):
            run.step()
    assert len(run.history) == 1
