import math
import os
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from explorer import InputError, Limits, Study
from explorer.storage.opening import open_run
from explorer.study.study import from_toml
from tests.study.strategies import studies
from tests.support import DATA

CLEAN = """format = 1
# Wärmeleitung
[problem]
domain = "l-shape"
resolution = 4
source = "-1"
modes = ["0.5*x1", "0.25"]
names = ["Höhe", "b"]
ranges = [[-0.5, 1], [0, 1]]

[method]
algorithm = "gerstner-griebel"
nodes = "clenshaw-curtis"
p = "inf"
keep_margin = true

[stop]
tolerance = 1e-3
"""


def read(data, **limits):
    return from_toml(data.encode() if isinstance(data, str) else data, lambda name: None, Limits(**limits))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    assert read(CLEAN.replace("\n", line_end).encode(encoding)) == read(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("clenshaw-curtis", "Clenshaw Curtis"),
        ("gerstner-griebel", "Gerstner–Griebel"),
        ("l-shape", "L_Shape"),
        ("l-shape", "ｌ-ｓｈａｐｅ"),
        ("[method]", "[Method]"),
        ("keep_margin = true", "Keep-Margin = True"),
        ("keep_margin = true", 'keep margin = "yes"'),
        ("= 4", '= "4"'),
        ("= 4", "=\u00a04.0"),
        ("format = 1", 'Format = "1"'),
        ('"-1"', "-1"),
        ('"-1"', "−1.0"),
        ('"0.25"', ".25"),
        *(('"inf"', spelling) for spelling in ("inf", "Inf", '"Inf"', "∞", '"∞"', "Infinity", "“inf”")),
        ("-0.5", "−0.5"),
        ("-0.5", '"−0.5"'),
        ("1e-3", "1E−3"),
        ("1e-3", '" 0.001 "'),
        ("[0, 1]", "[0,1]"),
    ],
)
def test_other_spellings_give_the_same_study(clean, typed):
    assert clean in CLEAN and read(CLEAN.replace(clean, typed)) == read(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("resolution", "resolutoin", "Did you mean 'resolution'"),
        ("source", "f", "is 'source'"),
        ("source", "coefficient", "'mean'.*'modes'"),
        ("source", "zzz", "The keys are"),
        ("[method]", "[methods]", "Did you mean 'method'"),
        ("[stop]", "", r"'tolerance' belongs under \[stop\]"),
        ("format = 1", "steps = 1", r"'steps' belongs under \[stop\]"),
        ("clenshaw-curtis", "clenshaw-kurtis", "Did you mean 'clenshaw-curtis'"),
        ("format = 1", "format = 2\nnew_key = 1", "newer"),
        ("1e-3", "0,001", "Line 18.*decimal comma"),
        ("1e-3", '"0,001"', "'tolerance'.*decimal comma"),
        ('"0.25"', "0,25", "Line 7, 'modes'.*decimal comma"),
        ("-0.5", "-0,5", "'ranges'.*decimal comma"),
        ("0.5*x1", "0.5 x1", r"mode 1, at character 5: a '\*' is missing"),
        ('"l-shape"', "l-shape", "Line 4.*quotes"),
        ("= 4", "= 4\nResolution = 5", "twice"),
        ("= 4", "= 4.5", "whole number"),
        ("= 4", "= true", "must be a number"),
        ("= 4", "= 1e9", "'resolution'.*limit 'cells'"),
        ("= 4", "= 4\nparameters = 1e9", "limit 'parameters'"),
        ("= 4", "= 4\nparameters = 3", "'parameters' is 3, but there are 2"),
        ("= 4", '= 4\npreset = "fourier"', "either 'preset' or 'modes'"),
        ("= 4", "= 4\ndecay = 2", "belongs to a 'preset'"),
        ('"inf"', "0.5", "'p' must be at least 1"),
        ('"inf"', "nan", "'p' must be a number"),
        ("[-0.5, 1]", "[1, -0.5]", "'Höhe' is reversed"),
        ("[0, 1]", "[1, 1]", "'b' is empty"),
        ("[0, 1]", "[0, inf]", "'b' must be finite"),
        ('"b"', '"Höhe"', "twice"),
        (', "b"', "", "'names' has 1 entries"),
        ('["0.5*x1", "0.25"]', "[]", "at least one"),
        ('["0.5*x1", "0.25"]', '"1/m"', "'parameters' must say"),
        ("p =", 'growth = "linear"\np =', "only with doubling"),
        ("gerstner-griebel", "residual", "Only Gerstner-Griebel"),
        ('"clenshaw-curtis"', "[" * 5000, "too deeply"),
    ],
)
def test_faults_are_named(clean, typed, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN.replace(clean, typed))


def test_a_stray_byte_in_utf_8_is_refused_and_not_guessed():
    with pytest.raises(InputError, match=r"Line 6 has a byte.*Save it as UTF-8"):
        read(CLEAN.encode().replace(b'"-1"', b'"\xe9"'))


@pytest.mark.parametrize(
    ("encoding", "comment"), [("gbk", "模型 '参数"), ("shift-jis", "熱伝導の表"), ("cp1251", "Тепло")]
)
def test_comments_may_be_in_any_code_page(encoding, comment):
    text = CLEAN.replace("Höhe", "a # b")
    assert read(text.replace("Wärmeleitung", comment).encode(encoding)) == read(text)


@pytest.mark.parametrize("text", ["", " \n", "# to do", "[problem]", "\ufeff"])
def test_a_study_without_a_key_is_refused(text):
    with pytest.raises(InputError, match="empty"):
        read(text)


@pytest.mark.parametrize(
    "typed",
    [["-sqrt(3)", "2*pi"], "-√3, 2 * np.pi", "[-sqrt(3), max(1, 2)*pi]", "(-sqrt(3), 2*(pi))", "-sqrt(3) 2*pi"],
)
def test_a_range_may_hold_arithmetic(typed):
    assert Study(ranges=typed).ranges == ((-math.sqrt(3), 2 * math.pi),) * 2


@pytest.mark.parametrize(("typed", "message"), [(["1-5", "2-4"], "must be a number"), ([0, "x1"], "'x1' is unknown")])
def test_a_range_holds_neither_spans_nor_coordinates(typed, message):
    with pytest.raises(InputError, match=message):
        Study(ranges=typed)


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="no paths for pipes")
def test_a_study_may_come_through_a_pipe(monkeypatch):
    monkeypatch.chdir(DATA / "meshes")
    reading, writing = os.pipe()
    os.write(writing, b'[problem]\nmesh = "surfaces-2.2-text.msh"\nmodes = ["0.3*plug"]')
    os.close(writing)
    study = open_run(Path(f"/dev/fd/{reading}"), Limits()).study
    os.close(reading)
    assert study == Study(mesh="surfaces-2.2-text.msh", modes=["0.3*plug"])


def test_every_key_has_a_default():
    study = read("format = 1")
    assert (study.domain, study.resolution, study.parameters, study.nodes) == ("square", 32, 2, "symmetric-leja")
    assert (study.steps, study.solves, study.tolerance, study.relative_tolerance) == (20, 5000, None, 1e-6)


def test_a_relative_tolerance_alone_sets_no_other_limit():
    study = read("[stop]\nrelative tolerance = 1e-3")
    assert (study.steps, study.solves, study.tolerance, study.relative_tolerance) == (None, None, None, 1e-3)
    with pytest.raises(InputError, match="no estimate"):
        study.replace(algorithm="smolyak", nodes="gauss-legendre")


def test_gauss_nodes_are_refused_for_the_residual_even_by_default():
    with pytest.raises(InputError, match="not nested"):
        Study(nodes="gauss-legendre")


def test_a_study_cannot_be_changed_in_place():
    study = Study()
    with pytest.raises(AttributeError, match="replace"):
        study.p = 3
    assert (study.replace(p=3).p, study.replace(p=3).replace(p=None), study.p) == (3, study, 2)


def test_limits_can_be_changed_by_text():
    assert Limits().changed("points=7, cells=9") == Limits(points=7, cells=9)
    for text in ("pionts=7", "points=0", "points"):
        with pytest.raises(InputError, match="'points'"):
            Limits().changed(text)


@given(studies())
def test_a_saved_study_reads_back_equal(tmp_path, study):
    study.save(tmp_path / "study.toml")
    assert Study.load(tmp_path / "study.toml") == study


def test_a_study_saved_in_another_folder_still_finds_its_mesh(tmp_path):
    study = Study.load(DATA / "format-1/study.toml")
    study.save(tmp_path / "study.toml")
    assert Study.load(tmp_path / "study.toml") == study


@settings(max_examples=300)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 9),
    st.text(max_size=3) | st.sampled_from(["[]", "{}", "1979-05-27", "[[1]]"]),
)
def test_a_damaged_file_gives_a_study_or_a_message(place, length, insert):
    try:
        assert read(CLEAN[:place] + insert + CLEAN[place + length :]).parameters >= 1
    except InputError as error:
        assert len(str(error)) > 15
