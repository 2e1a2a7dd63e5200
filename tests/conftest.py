import os

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import explorer  # noqa: F401  (loads BLAS, so that the limit below reaches it)
from explorer.adaptive.algorithms import OWN_ESTIMATORS, OWN_MARKINGS

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
threadpool_limits(1)


# What starts a browser, a process or a cluster, or draws every plot.
SLOW = ("browser/", "cli/", "plots/", "test_cluster", "test_batches", "test_mesh_files", "test_boundary", "test_docs")
SLOW += ("test_sampled_stops", "test_own_models")
SLOW += tuple(f"dashboard/test_{name}" for name in ("tabs", "debugging", "links", "meshes", "lessons", "live", "store"))


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the slow files")


def pytest_ignore_collect(collection_path, config):
    name = collection_path.as_posix().rpartition("/tests/")[2]
    return (config.getoption("quick") and any(part in name for part in SLOW)) or None


@pytest.fixture(autouse=True, scope="session")
def _no_meshes_in_the_users_cache(tmp_path_factory):
    os.environ["EXPLORER_MESHES"] = str(tmp_path_factory.mktemp("meshes"))


@pytest.fixture(autouse=True)
def _forget_own_rules():
    yield
    OWN_ESTIMATORS.clear()
    OWN_MARKINGS.clear()
