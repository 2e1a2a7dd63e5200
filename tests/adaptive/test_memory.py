import pytest

from explorer import Limits, Run, Study
from explorer.models.pde.residuals import affine, cached_affine
from tests.support import PLATE


@pytest.mark.parametrize("p", [1, 2, "inf"])
def test_a_flux_taken_in_pieces_has_the_norm_of_the_whole(p, monkeypatch):
    monkeypatch.setattr(cached_affine, "_CANCELLATION", 1e9)  # so that p = 2 forms the flux too
    study = Study(**PLATE, nodes="clenshaw-curtis", p=p, steps=6)
    whole = Run(study).finish().candidates()
    monkeypatch.setattr(affine, "_FLOATS_AT_ONCE", 1)
    assert Run(study).finish().candidates() == pytest.approx(whole, rel=1e-9)


@pytest.mark.parametrize("algorithm", ["residual", "guignard-nobile", "gerstner-griebel"])
def test_a_run_that_filled_its_memory_opens_under_the_same_limit_and_goes_on_under_a_higher(algorithm, tmp_path):
    study, tight = Study(preset="fourier", resolution=16, algorithm=algorithm, tolerance=0), Limits(memory_mb=3)
    run = Run(study.replace(limits=tight)).finish()
    run.save(tmp_path / "run.zip")
    assert run.stop_reason == "limit" and Run.load(tmp_path / "run.zip", limits=tight).history == run.history
    step = Run.load(tmp_path / "run.zip").step()
    assert step.n > 10 and step == Run(study.replace(steps=step.n)).finish().history[-1]
