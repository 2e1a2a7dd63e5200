import logging
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from explorer.executors import patches


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_a_standard_pool_tells_its_size_and_has_no_client(pool):
    with pool(3) as executor:
        assert patches.worker_count(executor) == 3 and patches.client_of(executor) is None


def test_dask_still_has_the_names_that_are_used():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        with distributed.Client(cluster, set_as_default=False) as client:
            assert patches.client_of(client.get_executor()) is client and patches.is_connected(client)
            assert patches.scheduler_address(client) == cluster.scheduler_address
        assert not patches.is_connected(client) and patches.scheduler_address(client) is None


def test_the_loggers_of_dask_and_tornado_are_silenced_and_restored():
    from tornado.log import app_log

    loggers = [pytest.importorskip("distributed.client").logger, app_log]
    restore = patches.silence_reconnection()
    silenced = [not logger.isEnabledFor(logging.CRITICAL) for logger in loggers]
    restore()
    assert all(silenced) and all(logger.isEnabledFor(logging.CRITICAL) for logger in loggers)
