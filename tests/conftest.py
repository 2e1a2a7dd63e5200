import gc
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


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help='the same as -m "not slow"')


def pytest_configure(config):
    if config.getoption("quick"):
        chosen = config.option.markexpr
        config.option.markexpr = f"({chosen}) and not slow" if chosen else "not slow"


def pytest_collection_finish():
    # The garbage collector would search the libraries' objects again and again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True, scope="session")
def _no_meshes_in_the_users_cache(tmp_path_factory):
    os.environ["EXPLORER_MESHES"] = str(tmp_path_factory.mktemp("meshes"))


@pytest.fixture(autouse=True)
def _forget_own_rules():
    yield
    OWN_ESTIMATORS.clear()
    OWN_MARKINGS.clear()
