"""Clusters that fail. Each is started here, on the loopback address."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from explorer import InputError, Run, Study
from explorer.executors import batches

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")]

STUDY = Study(preset="fourier", resolution=48, nodes="clenshaw-curtis", tolerance=0)
IMPATIENT_COMMAND = """
import sys, dask, explorer.cli, explorer.executors.cluster as cluster
cluster._PATIENCE_SECONDS, cluster._CLOSING_SECONDS = {for_answers}, 0.2
dask.config.set({{"distributed.scheduler.no-workers-timeout": {for_workers}}})
sys.exit(explorer.cli.main())
"""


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


@pytest.fixture(autouse=True)
def _study_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    STUDY.save("study.toml")


@pytest.fixture
def empty_cluster():
    """The address of a scheduler in this process that has no workers."""
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=0, **options) as started:
        yield started.scheduler_address


@pytest.fixture
def scheduler():
    """A scheduler with one worker, each in a process of its own."""
    where = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    where += ["--scheduler-file", "at.json"]
    with (
        process("-m", "distributed.cli.dask_scheduler", *where, "--port", "0") as started,
        process("-m", "distributed.cli.dask_worker", *where, "--no-nanny"),
    ):
        until(lambda: os.path.exists("at.json") and Path("at.json").read_text().endswith("}"))
        started.address = json.loads(Path("at.json").read_text())["address"]
        yield started


def command(address, *arguments, for_answers=1000, for_workers=1000):
    """`explorer run` on a cluster. It waits so many seconds for the scheduler's answers and for workers."""
    script = IMPATIENT_COMMAND.format(for_answers=for_answers, for_workers=for_workers)
    arguments = ["run", "study.toml", "--json", "--scheduler", address, *arguments]
    return process("-c", script, *arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def assert_goes_on(path):
    saved = Run.load(path)
    step = saved.step()
    assert step.n > 1 and step == Run(STUDY.replace(steps=step.n)).finish().history[-1]


def test_a_cluster_without_workers_ends_in_a_message_and_a_saved_run(empty_cluster):
    with command(empty_cluster, for_workers=0.2) as run:
        report, errors = run.communicate(timeout=120)
    assert run.returncode == 1 and "no worker for 0.2 s" in errors and "Traceback" not in errors
    assert json.loads(report)["stop_reason"] is None
    assert_goes_on("study.rescued.zip")


def test_a_signal_ends_the_wait_for_workers(empty_cluster):
    with command(empty_cluster, "--save", "run.zip") as run:
        assert any("without a Dask worker" in line for line in run.stderr)
        run.terminate()
        assert run.wait(60) == 128 + signal.SIGTERM
    assert_goes_on("run.zip")


@pytest.mark.parametrize(("name", "message"), [("SIGKILL", "has gone away"), ("SIGSTOP", "has not answered")])
def test_a_scheduler_that_dies_or_freezes_ends_in_a_message_and_a_saved_run(scheduler, name, message):
    with command(scheduler.address, "--save", "run.zip", for_answers=3) as run:
        with distributed.Client(scheduler.address, set_as_default=False) as client:
            client.wait_for_workers(1)
            until(lambda: client.run(lambda dask_worker: dask_worker.state.executed_count > 3).popitem()[1])
        scheduler.send_signal(getattr(signal, name))
        errors = run.communicate(timeout=120)[1]
    assert run.returncode == 1 and message in errors and "Traceback" not in errors
    assert_goes_on("run.zip")


def test_a_clients_own_executor_is_watched_too(empty_cluster, monkeypatch):
    monkeypatch.setattr(batches, "_UNKNOWNS_PER_TASK", 1)
    impatient = dask.config.set({"distributed.scheduler.no-workers-timeout": 0.2})
    with impatient, distributed.Client(empty_cluster, set_as_default=False) as client:
        run = Run(STUDY, executor=client.get_executor())
        with pytest.raises(InputError, match="no worker"):
            run.step()
    assert len(run.history) == 1
