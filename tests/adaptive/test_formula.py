import math

import numpy as np
import pytest

import explorer
from explorer import FunctionRun, InputError, RuleError, Run, Study
from tests import literal
from tests.support import PLATE


def by_formula(score, **settings):
    return Study(**PLATE | {"algorithm": "formula", "score": score, "steps": 12} | settings)


def path(run):
    return [(step.selected, step.solves) for step in run.finish().history]


def bump(y):
    return 1 / (2 + y[0] + 0.3 * y[1])


@pytest.mark.parametrize("settings", [{}, {"nodes": "clenshaw-curtis", "marking": "doerfler"}, {"goal": "quantity"}])
@pytest.mark.parametrize(
    ("score", "profit", "algorithm"),
    [("residual", False, "residual"), ("Residual", True, "guignard-nobile"), ("surplus", False, "gerstner-griebel")],
)
def test_the_plain_scores_take_the_steps_of_the_named_algorithms(score, profit, algorithm, settings):
    own, named = by_formula(score, profit=profit, **settings), by_formula(None, algorithm=algorithm, **settings)
    assert path(Run(own)) == path(Run(named))


def test_every_variable_means_what_it_does_in_python():
    @explorer.estimator
    def spelled_out(k):
        levels, below = k.index, max(k.neighbour_surpluses.values())
        shape = sum(levels) + 2 * np.count_nonzero(levels) + levels[0] / 3 + levels[2] / 7
        return (k.residual + below) * len(k.envelope) ** 2 / math.sqrt(k.work) / shape

    score = "(residual + neighbour) * envelope^2 / sqrt(work) / (level + 2*order + k1/3 + k3/7)"
    study = by_formula(score, nodes="clenshaw-curtis", steps=7)
    own, python = Run(study).finish(), Run(study.replace(algorithm="spelled-out", score=None)).finish()
    assert path(own) == path(python)
    assert own.candidates() == pytest.approx(python.candidates(), rel=1e-12)


@pytest.mark.parametrize("score", ["1e-30 * residual", "1e30 * surplus", "2^-level", "0"])
def test_a_tolerance_is_met_by_the_papers_bound_whatever_the_scores(score):
    run = Run(by_formula(score, steps=None, tolerance=5e-3)).finish()
    assert run.error() < run.history[-1].bound <= 5e-3 < run.history[-2].bound
    assert run._run.records[-1].eta_sum == pytest.approx(sum(run.candidates().values()), abs=0, rel=1e-12)
    paper = Run(Study(**PLATE))
    for step in run.history[:-1]:
        paper.step([step.selected])
    assert run.history[-1].bound == pytest.approx(paper.history[-1].bound, rel=1e-12)


@pytest.mark.parametrize("score", ["1e-30 * surplus", "1e30 * neighbour"])
def test_the_scale_of_a_score_does_not_move_a_stop_without_a_bound(score):
    def both(text):
        settings = {"algorithm": "formula", "score": text, "tolerance": 1e-4}
        return FunctionRun(bump, parameters=2, **settings), Run(Study(**PLATE, nodes="gauss-legendre", **settings))

    for scaled, plain in zip(both(score), both(score.split()[-1])):
        assert path(scaled) == path(plain) and scaled.history[-1].bound is None


def test_a_plain_function_has_a_surplus_and_no_residual():
    own, named = (
        FunctionRun(bump, parameters=2, algorithm=name, tolerance=1e-6) for name in ("formula", "gerstner-griebel")
    )
    assert path(own) == path(named)
    with pytest.raises(InputError, match="character 5: a plain function has no residual"):
        FunctionRun(bump, parameters=2, algorithm="formula", score="2 * residual")


@pytest.mark.parametrize(
    ("score", "settings", "message"),
    [
        ("residual / wrok", {}, "character 12: the name 'wrok' is unknown. Did you mean 'work'"),
        ("x1", {}, "A score can use residual, surplus"),
        ("k4 + 1", {}, "character 1: an index of this study has only k1 to k3"),
        ("1 + k0", {}, "character 5: an index of this study has only k1 to k3"),
        ("residual / sqrt(work", {}, "character 16: this '\\(' is never closed"),
        ("max(residual)", {}, "max takes 2 arguments"),
        ("region(1)", {}, "no place in the mesh"),
        ("work(2)", {}, "a '\\*' is missing"),
        ("__import__('os')", {}, "character 12"),
        ("residual", {"nodes": "gauss-legendre"}, "not nested"),
        ("residual", {"algorithm": "residual"}, 'Only algorithm = "formula"'),
        ("residual", {"keep_margin": True}, "solved in the margin"),
    ],
)
def test_a_mistake_is_refused_with_its_place_and_cause(score, settings, message):
    with pytest.raises(InputError, match=message):
        by_formula(score, **settings)


@pytest.mark.parametrize(
    ("score", "message"),
    [
        ("residual * (2.5 - k1)", r"character 13: this is -0.5 at the index \(3,0,0\).*k1 = 3.*not be negative"),
        ("residual / abs(3 - k1)", r"character 12: this is a divisor of 0 at the index \(3,0,0\)"),
        ("residual * sqrt(2.5 - k1)", r"character 12: this is undefined at the index \(3,0,0\)"),
        ("where(k1 < 3, residual / (k1 < 3), exp(1000))", r"character 36: this is infinite at the index \(3,0,0\)"),
    ],
)
def test_an_unusable_score_names_its_place_and_index_and_keeps_the_run(score, message):
    run = Run(by_formula(score, steps=40))
    with pytest.raises(RuleError, match=message):
        run.finish()
    assert set(run.candidates()) == literal.margin(run.indices()) and (2, 0, 0) not in run.indices()


@pytest.mark.parametrize("settings", [{}, {"refine": "adaptive"}])
def test_a_saved_run_goes_on_as_if_it_had_not_stopped(tmp_path, settings):
    study = by_formula("surplus * residual / envelope", steps=6, **settings)
    whole = Run(study).finish()
    part = Run(study)
    for _ in range(3):
        part.step()
    part.save(tmp_path / "run.zip")
    assert Run.load(tmp_path / "run.zip").finish().history == whole.history


def test_a_saved_function_run_keeps_its_formula(tmp_path):
    run = FunctionRun(bump, parameters=2, algorithm="formula", score="neighbour / level", steps=8).finish()
    run.save(tmp_path / "run.zip")
    assert FunctionRun.load(tmp_path / "run.zip", bump).history == run.history
