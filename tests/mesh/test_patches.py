import numpy as np
import pytest
import skfem
from scipy.spatial import Delaunay

from explorer.mesh.patches import FastMeshTri

POINTS = np.random.default_rng(0).random((60, 2))
ARRAYS = POINTS.T.copy(), Delaunay(POINTS).simplices.T.copy()


@pytest.mark.parametrize(("override", "table"), [("build_entities", "facets"), ("build_inverse", "f2t")])
def test_scikit_fem_still_has_and_calls_what_is_overridden(monkeypatch, override, table):
    original, calls = getattr(skfem.MeshTri1, override), []
    monkeypatch.setattr(FastMeshTri, override, staticmethod(lambda *given: calls.append(given) or original(*given)))
    getattr(FastMeshTri(*ARRAYS), table)
    assert len(calls) == 1


@pytest.mark.parametrize("table", ["facets", "t2f", "f2t"])
def test_the_overrides_give_scikit_fems_own_tables(table):
    assert np.array_equal(getattr(FastMeshTri(*ARRAYS), table), getattr(skfem.MeshTri1(*ARRAYS), table))
