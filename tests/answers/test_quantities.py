"""Named quantities in a study, in a report and in the command's table."""

import copy
import json

import numpy as np
import pytest

from explorer import FunctionRun, InputError, Limits, Run, Study
from explorer.reporting.table import table
from tests.support import ishigami

SMALL = {"preset": "plate", "resolution": 8, "steps": 6}
NAMED = {"quantities": {"warm": "average(x1 < 0.3)", "top, <b>": "maximum()"}, "thresholds": {"warm": 0.03}}


def test_without_quantities_there_is_the_integral_of_the_key_quantity():
    run = Run(Study(**SMALL | {"resolution": 32, "steps": 30})).finish()
    [(name, answer)], statistics = run.answers().items(), run.statistics()
    assert name == "quantity" and answer.mean.value == pytest.approx(statistics.quantity_mean, rel=0.01)
    for figure, index in zip(answer.sobol_total, statistics.sobol_total):
        assert figure.low < index < figure.high < figure.low + 0.05
    assert list(Study(preset="layers").quantities) == ["quantity", "outflow"]
    assert list(Study(preset="layers", dirichlet="left").quantities) == ["quantity"]


def test_the_tables_survive_a_file_a_copy_and_their_text_form(tmp_path):
    study = Study(**SMALL, **NAMED, goal="warm")
    study.save(tmp_path / "study.toml")
    assert "[quantities]" in (tmp_path / "study.toml").read_text()
    as_text = Study(**SMALL, quantities="warm = average(x1 < 0.3)\ntop, <b> = maximum()", thresholds="warm=3/100")
    assert Study.load(tmp_path / "study.toml") == study == as_text.replace(goal="warm")
    assert hash(study) == hash(study.replace()) and copy.deepcopy(study.quantities) == NAMED["quantities"]
    assert study.criterion == "goal"
    with pytest.raises(TypeError, match="does not change"):
        study.quantities["more"] = "minimum()"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"quantities": {"a": "averge(x1 < 0.5)"}}, "average"),
        ({"quantities": {"a": "2*integral(1)"}}, "Write one of"),
        ({"quantities": {"a": "integral(1) - integral(x1)"}}, "one term"),
        ({"quantities": {"a": "average(x1 < 0,5)"}}, "decimal comma"),
        ({"quantities": {"a": "average(x1)"}}, "must be a condition"),
        ({"quantities": {"a": "average(x1 > 2)"}}, "holds nowhere in the domain"),
        ({"quantities": {"a": "maximum(x1 > 2)"}}, "holds nowhere in the domain"),
        ({"quantities": {"a": "outflow(x1 == 2)"}}, "holds nowhere on the boundary"),
        ({"quantities": {"a": "average(pad)"}}, "quantities, a.*'pad' is unknown"),
        ({"quantities": {"a": "value(0.5)"}}, "two coordinates"),
        ({"quantities": {"a": "value(0.5, 1.01)"}}, "outside the mesh"),
        ({"quantities": {"a": "value(0.5, inf)"}}, "outside the mesh"),
        ({"quantities": {"a": "value()"}}, "needs a point"),
        ({"quantities": ["integral(1)"]}, "table of names"),
        ({"quantities": "outflow(x1 == 1)"}, "one name on each line"),
        ({"quantities": "a = maximum()\na = minimum()"}, "twice"),
        ({"quantities": {}}, "at least one"),
        ({"thresholds": {"quantty": 1}}, "none of the 'quantities'.*quantity"),
        ({"thresholds": {"quantity": "inf"}}, "finite"),
        ({"goal": "heat"}, "none of the 'quantities'"),
        ({"criterion": "goal"}, "as the 'goal' first"),
        ({"quantities": {"a": "outflow(left)"}, "goal": "a"}, "has no interval.*still prescribed"),
    ],
)
def test_a_bad_quantity_is_refused_with_its_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        Run(Study(**SMALL, **keys))


def test_a_run_keeps_its_steps_when_its_quantities_change():
    run = Run(Study(**SMALL)).finish()
    history, run.study = run.history, run.study.replace(**NAMED)
    assert run.history == history and run.report()["answers"] == Run(run.study).finish().report()["answers"]
    for change in ({"goal": "warm"}, {"resolution": 9}, {"quantities": {"warm": "value(2, 2)"}}):
        with pytest.raises(InputError, match=r"new run|outside"):
            run.study = run.study.replace(**change)
    assert list(run.answers()) == list(NAMED["quantities"])


def test_answers_take_no_room_from_later_steps():
    study = Study(**SMALL | {"resolution": 24, "steps": 2000}, tolerance=0, limits=Limits(memory_mb=12))
    asked = Run(study)
    assert asked.answers()["quantity"].kind == "bounded"
    assert asked.finish().stop_reason == "limit" and asked.history == Run(study).finish().history


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", [1e-45, 1e45])
def test_an_answer_scales_with_the_units(unit):
    plain, scaled = (
        Run(Study(source=s, mean=1 / s, modes=[f"{0.5 / s}*x1"], quantity=s, resolution=6, steps=4)).finish().report()
        for s in (1, unit)
    )
    expected = {key: unit**3 * number for key, number in plain["answers"]["quantity"]["std"].items()}
    assert scaled["answers"]["quantity"]["std"] == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_answer_of_an_earlier_step_is_that_of_a_shorter_run():
    study = Study(**SMALL, refine="adaptive")
    assert (
        Run(study).finish().answers(3)["quantity"].std == Run(study.replace(steps=3)).finish().answers()["quantity"].std
    )


def test_a_probability_too_small_for_the_sample_is_not_0():
    answer = Run(Study(**SMALL)).finish().answers()["quantity"]
    rare, sure = answer.probability(above=1), answer.probability(below=1)
    assert rare.low == 0 < rare.value < rare.high < 1e-3 and 0.999 < sure.low < sure.value < sure.high == 1
    assert answer.quantile(1e-7).low is None
    for ask in (answer.probability, lambda: answer.quantile(95), lambda: answer.probability(above=float("nan"))):
        with pytest.raises(InputError):
            ask()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"quantities": {"quantity": "outflow(left)"}}, "still prescribed"),
        ({"boundary_value": "x1 > 0.3"}, "jumps"),
        ({"quantity": "1 + 1e5/(1 + 1e24*((x1 - 0.25)^2 + (x2 - 0.5)^2)^4)"}, "does not resolve"),
        ({"resolution": 32, "limits": Limits(memory_mb=8)}, "memory_mb"),
    ],
)
def test_where_there_is_no_interval_the_run_succeeds_and_says_why(keys, cause):
    run = Run(Study(**SMALL | keys)).finish()
    data = json.loads(json.dumps(run.report(), allow_nan=False))
    entry = data["answers"]["quantity"]
    assert entry["kind"] == "heuristic" and cause in entry["note"] and entry["note"] in table(data, "utf-8")
    assert entry["mean"]["low"] is entry["quantiles"]["0.5"]["high"] is entry["sobol_total"][0]["low"] is None
    assert "quantities" in keys or entry["mean"]["value"] == pytest.approx(run.statistics().quantity_mean, rel=0.03)


def test_the_outflow_of_one_side_of_a_symmetric_square_is_a_quarter_of_the_source():
    run = Run(Study(modes=["0.5"], quantities={"left": "outflow(left)"}, steps=2)).finish()
    assert run.answers()["left"].mean.value == pytest.approx(0.25)


def test_the_command_ends_in_the_answers_and_lists_few_steps():
    run = Run(Study(**SMALL | {"steps": 40}, **NAMED)).finish()
    data, warm = run.report(), run.answers()["warm"]
    lines = table(data, "utf-8").splitlines()
    assert len(lines) < 35 and "29 more steps" in lines[4] and lines[-1].startswith("top, <b>")
    assert str(warm.mean) in lines[-2] and lines[-2].endswith(f"{warm.probability(above=0.03)} above 0.03")
    assert data["answers"]["warm"]["probability_above"] == vars(warm.probability(above=0.03))
    assert list(data["answers"]["warm"]["quantiles"]) == ["0.05", "0.5", "0.95"]
    assert "probability_above" not in data["answers"]["top, <b>"]


@pytest.mark.parametrize("tolerance", [1e-1, 1e-4])
def test_the_heuristic_answer_of_ishigamis_function(tolerance):
    run = FunctionRun(ishigami, 3, ranges=[[-np.pi, np.pi]], growth="two-step", tolerance=tolerance).finish()
    solves, [(name, answer)] = run.history[-1].solves, run.answers().items()
    alone, together = (1 + np.pi**4 / 50) ** 2 / 2, 0.01 * np.pi**8 * 8 / 225
    variance = alone + 49 / 8 + together
    figures = answer.mean, answer.std, answer.sobol_first[0], answer.sobol_total[2], answer.sobol_pair(0, 2)
    for figure, true in zip(figures, (3.5, variance**0.5, alone / variance, together / variance, together / variance)):
        assert figure.low <= true <= figure.high < figure.low + 20 * tolerance
    assert answer.sobol_pairs == pytest.approx(together / variance * np.fliplr(np.diag([1, 0, 1])), abs=tolerance)
    assert (name, answer.kind) == ("value", "heuristic") and run.history[-1].solves == solves


def test_a_function_has_no_answer_for_an_array_and_no_interval_without_evidence():
    assert FunctionRun(lambda y: y, 2, steps=2).finish().answers() == {}
    assert FunctionRun(lambda y: y[0] * y[1], 2, steps=0).answers()["value"].mean.low is None
