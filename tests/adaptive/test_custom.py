import runpy

import pytest

import explorer
from explorer import InputError, RuleError, Run, Study
from tests import literal
from tests.support import PLATE, ROOT


def test_an_own_copy_of_the_residual_takes_the_same_path():
    @explorer.estimator
    def my_residual(candidate):
        return candidate.residual

    own, built_in = (Run(Study(**PLATE, algorithm=name, steps=9)).finish() for name in ("My Residual", "residual"))
    assert own.indices() == built_in.indices() and own.candidates() == built_in.candidates()
    assert own.history[-1].bound is None


def test_an_estimator_that_solves_is_charged_like_gerstner_griebel():
    @explorer.estimator
    def greedy(candidate):
        return candidate.surplus() if candidate.in_reduced_margin else 0

    own, built_in = (Run(Study(**PLATE, algorithm=name, steps=9)).finish() for name in ("greedy", "gerstner-griebel"))
    assert [(s.selected, s.solves) for s in own.history] == [(s.selected, s.solves) for s in built_in.history]


def test_an_own_marking_rule_gets_the_candidates_best_first():
    @explorer.marking
    def by_profit(candidates):
        assert candidates[0].eta == max(candidate.score for candidate in candidates)
        return max(candidates, key=lambda c: sum(i.eta for i in c.envelope) / sum(i.work for i in c.envelope))

    study = Study(**PLATE, nodes="clenshaw-curtis", steps=9)
    own, built_in = Run(study.replace(marking="by-profit")), Run(study.replace(algorithm="guignard-nobile"))
    assert own.finish().history == built_in.finish().history


@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: float("nan"), lambda: -1.0, lambda: None, lambda: 10**400])
def test_a_faulty_estimator_names_the_index_and_keeps_the_run(fault):
    broken = True

    @explorer.estimator
    def faulty(candidate):
        return fault() if broken and candidate.index == (3, 0, 0) else candidate.residual

    run = Run(Study(**PLATE, algorithm="faulty", steps=9))
    with pytest.raises(RuleError, match=r"'faulty', at index \(3,0,0\)"):
        run.finish()
    assert set(run.candidates()) == literal.margin(run.indices())
    broken = False
    assert run.finish().indices() == Run(Study(**PLATE, steps=9)).finish().indices()


@pytest.mark.parametrize("result", [[], None, [(1, 0, 0)]])
def test_a_marking_rule_must_return_candidates(result):
    explorer.marking(lambda candidates: result)
    with pytest.raises(RuleError, match="one or more of its candidates"):
        Run(Study(**PLATE, marking="lambda"))


def test_built_in_names_cannot_be_replaced():
    def residual(candidate):
        return 0

    with pytest.raises(InputError, match="taken"):
        explorer.estimator(residual)


def test_the_shipped_example_converges(monkeypatch):
    served = []
    monkeypatch.setattr(explorer, "serve", served.append)
    runpy.run_path(str(ROOT / "assets/examples/own_estimator.py"), run_name="__main__")
    run = Run(served[0].replace(steps=40, marking="best-two")).finish()
    assert run.error() < run.error(0) / 50
