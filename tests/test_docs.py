"""The examples in these docs and in the first release's run, and what the docs name exists."""

import inspect
import re
import runpy
import shlex
import shutil
from dataclasses import asdict
from functools import cached_property
from pathlib import Path

import pytest

import explorer
from explorer.base.types import silent
from explorer.cli import _parser, main
from explorer.dashboard.server.site import make_site
from explorer.dashboard.state import link, scenes
from explorer.study import keys
from tests.support import DATA, ROOT

pytestmark = pytest.mark.slow

PATHS = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}
PAGES = {name: path.read_text(encoding="utf-8") for name, path in PATHS.items()}
TUTORIALS = [name for name, path in PATHS.items() if path.parent.name == "tutorials"]
RELEASED = (DATA / "format-1/examples.md").read_text(encoding="utf-8")


def code_in(text, language):
    return re.findall(f"^```{language}\n(.*?)^```", text, re.M | re.S)


def blocks(language, without=()):
    pages = {name: text for name, text in {**PAGES, "released": RELEASED}.items() if name not in without}
    return [pytest.param(code, id=name) for name, text in pages.items() for code in code_in(text, language)]


def run_script(code):
    assert "assert " in code
    Path("example.py").write_text(code, encoding="utf-8")
    runpy.run_path("example.py")


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "assets/studies", tmp_path / "assets/studies")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("code", blocks("python", without=TUTORIALS))
def test_python_examples_hold_their_own_assertions(code):
    run_script(code)


@pytest.mark.parametrize("name", TUTORIALS)
def test_a_tutorial_runs_as_one_script_and_shows_the_figures_that_it_saves(name, tmp_path):
    run_script("\n".join(code_in(PAGES[name], "python")))
    saved = {path.name for path in tmp_path.glob("*.png")}
    assert saved and saved <= set(re.findall(r"pictures/(\S+)\)", PAGES[name]))


@pytest.mark.parametrize("code", blocks("console"))
def test_commands_succeed(code):
    assert [main(shlex.split(line)[1:]) for line in code.splitlines()] == [0] * len(code.splitlines())


@pytest.mark.parametrize("code", blocks("toml"))
def test_studies_and_lessons_work(code, tmp_path):
    (tmp_path / "example.toml").write_text(code, encoding="utf-8")
    if "[[stops]]" in code:
        assert "With 9 points" in scenes.at_stop(make_site(folder=tmp_path), "example", 1, silent).guide.text
    else:
        assert explorer.Run(explorer.Study.load("example.toml")).finish().stop_reason == "tolerance"


@pytest.mark.parametrize("page", [PAGES["teaching.md"], RELEASED], ids=["teaching.md", "released"])
def test_the_command_for_a_class_is_understood(page):
    command = re.search(r"```sh\nexplorer (.*?)```", page, re.S)[1].replace("\\\n", "")
    assert explorer.Limits().changed(_parser().parse_args(shlex.split(command)).limits).points == 3000


def test_the_table_of_the_paper_names_real_code_and_tests():
    tests = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/*/test_*.py"))
    rows = re.findall(r"`(\S+\.py)` \| `(test_\w+)`", PAGES["method.md"])
    assert (
        rows
        and [row for row in rows if not (ROOT / "explorer" / row[0]).exists() or f"def {row[1]}(" not in tests] == []
    )


def has_docstring(kind, name):
    """Its own, or an entry under Attributes in its class's. The API reference is made from those."""
    member = inspect.getattr_static(kind, name)
    is_code = isinstance(member, property | cached_property | classmethod) or inspect.isfunction(member)
    return bool(is_code and member.__doc__) or bool(
        re.search(rf"^(\w+, )*{name}(, \w+)* :", inspect.getdoc(kind), re.M)
    )


def test_every_public_name_key_and_limit_is_documented():
    classes = (explorer.Run, explorer.FunctionRun, explorer.Surrogate, explorer.Candidate, explorer.Statistics)
    classes += (explorer.Answer, explorer.Figure)
    members = [(kind, name) for kind in classes for name in dir(kind) if not name.startswith("_")]
    assert [member for member in members if not has_docstring(*member)] == []
    assert [name for name in explorer.__all__ if f"`{name}`" not in PAGES["python.md"]] == []
    assert [key for key in keys.KEYS if f"`{key}`" not in PAGES["studies.md"]] == []
    assert [key for key in link._KNOWN if f"`{key}`" not in PAGES["dashboard.md"] and key not in keys.KEYS] == []
    assert all(f"`{name}` | {value:,} |" in PAGES["commands.md"] for name, value in asdict(explorer.Limits()).items())


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^\.\. auto\w+:: explorer\.(\w+)", (ROOT / "docs/api.rst").read_text(encoding="utf-8"), re.M)
    assert set(explorer.__all__) <= set(listed)


@pytest.mark.parametrize("name", ["architecture.md", "contributing.md"])
def test_the_files_named_for_contributors_exist(name):
    paths = re.findall(r"`(\w+/[\w/.]*)`", PAGES[name])
    folders = (ROOT, ROOT / "explorer", ROOT / "explorer/plots", ROOT / "explorer/dashboard")
    assert paths and [path for path in paths if not any((folder / path).exists() for folder in folders)] == []


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for target, anchor in re.findall(r'(?:\]\(|<img src=")([^)#"]*)#?([^)"]*)', PAGES[name]):
        path = PATHS[name].parent / (target or name)
        headings = re.findall(r"^#+ (.*)", PAGES.get(path.name, ""), re.M)
        assert path.exists() and (not anchor or anchor in [text.lower().replace(" ", "-") for text in headings]), target
