"""What `help` and `print` tell a user of the public interface."""

import inspect
import pydoc
import re
from functools import cached_property

import pytest

import explorer
from explorer.api.plotting import Plots
from explorer.study.keys import KEYS

# Users get these from a run, and never call their constructors.
MADE_BY_A_RUN = (explorer.Answer, explorer.Candidate, explorer.Surrogate, Plots)
# These are records, whose fields are described as attributes.
RECORDS = (explorer.Figure, explorer.Statistics, explorer.Step)


def public_interface():
    """Every exported name, and each public method and property that the project defines on it."""
    for name, owner in {**{name: getattr(explorer, name) for name in explorer.__all__}, "Plots": Plots}.items():
        yield pytest.param(owner, id=name)
        for member in dir(owner) if inspect.isclass(owner) else ():
            found = inspect.getattr_static(owner, member, None)
            for wrapper, inside in ((property, "fget"), (cached_property, "func"), (classmethod, "__func__")):
                if isinstance(found, wrapper):
                    found = getattr(found, inside)
            public = not member.startswith("_") or member == "__call__"
            if public and inspect.isfunction(found) and found.__module__.startswith("explorer."):
                yield pytest.param(found, id=f"{name}.{member}")


def arguments(member):
    if member in MADE_BY_A_RUN or (inspect.isclass(member) and issubclass(member, Exception)):
        return set()
    if member is explorer.Study:
        return {"limits", *KEYS}
    signature = inspect.signature(member.__init__ if inspect.isclass(member) else member)
    return {name for name in signature.parameters if name not in ("self", "cls") and not name.startswith("_")}


def entries(docstring, heading):
    """The names that one section of a NumPy-style docstring describes."""
    _, *parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(docstring))
    section = dict(zip(parts[::2], parts[1::2])).get(heading, "")
    return set(re.findall(r"(?m)^\*{0,2}(\w+)(?: : .*)?\n +\S", section))


@pytest.mark.parametrize("member", list(public_interface()))
def test_a_public_member_has_a_docstring_that_describes_exactly_its_arguments(member):
    assert member.__doc__
    assert entries(member.__doc__, "Attributes" if member in RECORDS else "Parameters") == arguments(member)


def test_the_search_finds_methods_properties_and_inherited_members():
    found = {member.id for member in public_interface()}
    assert {"Run.load", "Run.history", "Study.replace", "Surrogate.__call__", "Plots.mesh", "serve"} <= found


def test_the_help_on_a_study_lists_every_key():
    text = pydoc.render_doc(explorer.Study, renderer=pydoc.plaintext)
    assert [key for key in KEYS if not re.search(rf"(?m)^[ |]+{key}( : .*)?$", text)] == []


def test_printing_a_study_names_its_kind_and_settings():
    lines = str(explorer.Study(preset="rod", nodes="clenshaw-curtis", steps=7)).splitlines()
    assert lines[0] == "Study"
    assert {"  preset: rod", "  nodes: clenshaw-curtis", "  steps: 7"} <= set(lines)


def test_printing_a_run_its_surrogate_and_its_plots_says_what_they_are():
    run = explorer.Run(explorer.Study(preset="rod", resolution=12, nodes="r-leja", steps=2)).finish()
    text = str(run)
    assert text.startswith("<Run at step 2: residual, M = 3")
    assert "residual on r-leja nodes" in text and f"{run.history[-1].points} points" in text
    assert str(run.surrogate()) == "<Surrogate of a solution at 13 vertices: M = 3, r-leja nodes>"
    plots = "indices, estimators, grid, convergence, mean, std, sobol, distribution, mesh"
    assert str(run.plot) == f"<Plots of a run at step 2: {plots}>"


def test_printing_the_run_of_a_function_says_what_it_is_and_evaluates_nothing():
    calls = []
    run = explorer.FunctionRun(lambda y: calls.append(y) or 1.0, 2, nodes="clenshaw-curtis", tolerance=1e-3)
    before, text = len(calls), str(run)
    assert text.startswith("<FunctionRun at step 0: gerstner-griebel, M = 2")
    assert "on clenshaw-curtis nodes" in text and len(calls) == before
    run.step()
    assert str(run.surrogate()) == "<Surrogate of a function: M = 2, clenshaw-curtis nodes>"
