"""What the earlier releases documented and stored still works. The samples are theirs, and never change."""

import inspect
import json
import re
import runpy
from functools import reduce
from urllib.parse import parse_qsl

import pytest

import explorer
from explorer.base.types import silent
from explorer.dashboard.lessons import lessons
from explorer.dashboard.server.site import make_site
from explorer.dashboard.state import link, scenes
from tests.support import DATA

SECOND = DATA / "format-2"


def examples(language):
    return re.findall(f"^```{language}\n(.*?)^```", (SECOND / "examples.md").read_text(encoding="utf-8"), re.M | re.S)


def test_every_released_name_is_there_and_takes_its_arguments_in_their_order():
    for name, arguments in json.loads((SECOND / "names.json").read_text()).items():
        found = reduce(getattr, name.split("."), explorer)
        if arguments:
            present = [word for word in inspect.signature(found).parameters if word != "self"]
            assert present[: len(arguments)] == arguments, name


@pytest.mark.slow
@pytest.mark.parametrize("code", examples("python"), ids=lambda code: str(len(code)))
def test_the_second_releases_programs_hold_their_own_assertions(code, tmp_path, monkeypatch):
    assert "assert " in code
    monkeypatch.chdir(tmp_path)
    (tmp_path / "example.py").write_text(code, encoding="utf-8")
    runpy.run_path("example.py")


@pytest.mark.parametrize("text", examples("toml"), ids=lambda text: str(len(text)))
def test_the_second_releases_studies_meet_their_tolerances(text, tmp_path):
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    assert explorer.Run(explorer.Study.load(tmp_path / "study.toml")).finish().stop_reason == "tolerance"


@pytest.mark.slow
@pytest.mark.parametrize("name", lessons.read_folder(SECOND / "lessons"))
def test_the_second_releases_lessons_pass_their_checks_at_every_stop(name):
    site = make_site(folder=SECOND / "lessons")
    for number, stop in enumerate(site.lessons[name].stops, 1):
        assert scenes.at_stop(site, name, number, silent).guide.text.startswith(stop.text.partition("{")[0])


@pytest.mark.parametrize("folder", ["format-1/lessons", "format-2/lessons"])
def test_a_link_to_any_stop_of_a_released_lesson_leads_to_a_stop(folder):
    built_in = make_site().lessons
    for name, lesson in lessons.read_folder(DATA / folder).items():
        assert len(built_in[name].stops) >= len(lesson.stops), name


@pytest.mark.parametrize("stored", json.loads((SECOND / "links.json").read_text()), ids=lambda row: row["link"][4:24])
def test_the_second_releases_links_open_on_the_same_steps_and_view(stored):
    arguments = dict(parse_qsl(stored["link"]))
    scene = link.read(arguments, lambda fingerprint: None)
    view = scenes.realise(scene, make_site(), silent)
    assert not scene.complaints and dict(parse_qsl(link.write(view))) == arguments
    assert [[record.points, record.solves, record.cells] for record in view.run.records] == stored["steps"]


def test_a_saved_run_on_weighted_nodes_opens_whole_and_its_study_takes_the_same_steps():
    """The nodes and the preset's modes are part of the format."""
    folder = DATA / "log-normal"
    stored, run = json.loads((folder / "report.json").read_text()), explorer.Run.load(folder / "run.zip")
    assert run.study == explorer.Study.load(folder / "study.toml")
    for report in (run.report(), explorer.Run(run.study).finish().report()):
        assert [step["marked"] for step in report["steps"]] == [step["marked"] for step in stored["steps"]]
        assert report["statistics"]["max_std"] == pytest.approx(stored["statistics"]["max_std"], rel=1e-9)
