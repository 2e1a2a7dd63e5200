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


@pytest.fixture(autouse=True, scope="session")
def _no_meshes_in_the_users_cache(tmp_path_factory):
    os.environ["EXPLORER_MESHES"] = str(tmp_path_factory.mktemp("meshes"))


@pytest.fixture(autouse=True)
def _forget_own_rules():
    yield
    OWN_ESTIMATORS.clear()
    OWN_MARKINGS.clear()
