import pytest

from explorer import Study
from tests.support import PLATE


@pytest.fixture(autouse=True)
def _study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Study(**PLATE, steps=10, names=["=1+1", "b", "c"], ranges=[[-1, 0], [0, 2], [-1, 1]]).save("study.toml")
