import json
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from explorer import Run, Study
from explorer.cli import main
from explorer.executors import batches
from explorer.executors.cluster import cluster_at

pytestmark = pytest.mark.slow

# Four equal blocks: nearly every decision is a tie.
SYMMETRIC = {"preset": "checkerboard", "decay": 0, "amplitude": 0.6, "resolution": 8, "steps": 14}


def outcome(report):
    return report["steps"], report["statistics"]


@pytest.fixture(autouse=True)
def _one_point_a_task(monkeypatch):
    monkeypatch.setattr(batches, "_UNKNOWNS_PER_TASK", 1)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.mark.parametrize("method", [{}, {"nodes": "clenshaw-curtis"}, {"algorithm": "gerstner-griebel"}])
def test_the_history_is_identical_for_any_workers(method, processes):
    study = Study(**SYMMETRIC, **method)
    serial = outcome(Run(study).finish().report(candidates=True, error=True))
    assert serial[0][0]["selected"] == [1, 0, 0, 0]
    with ThreadPoolExecutor(2) as two, ThreadPoolExecutor(5) as five:
        for executor in (two, five, processes):
            assert outcome(Run(study, executor=executor).finish().report(candidates=True, error=True)) == serial


def test_idle_workers_solve_ahead_and_the_run_is_not_charged():
    with ThreadPoolExecutor(3) as executor:
        run = Run(Study(**SYMMETRIC), executor=executor)
        run.step()
    assert (run.history[-1].solves, len(run._run.model.hierarchy.values)) == (2, 4)


@pytest.fixture
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


def test_a_cluster_gets_the_problem_once_and_survives_a_killed_worker(client, monkeypatch, tmp_path, capsys):
    study = Study(**SYMMETRIC, nodes="clenshaw-curtis")
    serial = outcome(Run(study).finish().report())
    with cluster_at(client.scheduler.address) as cluster:
        submitted, submit = [], cluster.submit

        def submit_and_kill_once(function, token, points, payload):
            submitted.append(payload)
            future = submit(function, token, points, payload)
            if len(submitted) == 20:
                os.kill(victim, signal.SIGKILL)
            return future

        victim = min(client.run(os.getpid).values())
        monkeypatch.setattr(cluster, "submit", submit_and_kill_once)
        assert outcome(Run(study, executor=cluster).finish().report()) == serial
        assert len(submitted) > 30 and not any(submitted)
        client.wait_for_workers(2)
        assert victim not in client.run(os.getpid).values()

    study.save(tmp_path / "study.toml")
    assert main(["run", str(tmp_path / "study.toml"), "--json", "--scheduler", client.scheduler.address]) == 0
    assert outcome(json.loads(capsys.readouterr().out)) == serial


def test_a_cluster_gets_every_refined_mesh(client, monkeypatch):
    monkeypatch.setattr(batches, "_UNKNOWNS_PER_TASK", 1)
    study = Study(preset="fourier", parameters=3, resolution=4, nodes="clenshaw-curtis", refine="adaptive", steps=9)
    with cluster_at(client.scheduler.address) as cluster:
        run = Run(study, executor=cluster).finish()
    assert len({step.cells for step in run.history}) > 4
    assert outcome(run.report()) == outcome(Run(study).finish().report())
