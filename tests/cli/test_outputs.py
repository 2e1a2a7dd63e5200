import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from explorer import Run, Study
from explorer.cli import checkpoints, main
from tests.support import DATA

COMMAND = [sys.executable, "-m", "explorer", "run"]

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="uses links and pipes")]


def contents():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "arguments",
    [
        "study.toml --save x.zip --npz x.zip",
        "study.toml --csv x --vtu here/x",
        "study.toml --csv to-x --vtu x",
        "study.toml --csv to-study",
        "study.toml --save twin.toml",
        "to-study --save study.toml",
        "meshed.toml --vtu plate.msh",
        "meshed.toml --save here/to-mesh",
        "run.zip --npz run.zip",
        "run.zip --save run.zip --csv here/run.zip",
    ],
)
def test_collisions_are_refused_before_anything_is_written(arguments, capsys):
    shutil.copy(DATA / "meshes/surfaces-4.1-text.msh", "plate.msh")
    Study(mesh="plate.msh", steps=1).save("meshed.toml")
    Run(Study.load("study.toml")).save("run.zip")
    for link, target in {"here": ".", "to-x": "x", "to-study": "study.toml", "to-mesh": "plate.msh"}.items():
        os.symlink(target, link)
    os.link("study.toml", "twin.toml")
    before = contents()
    assert main(["run", *arguments.split()]) == 2
    output = capsys.readouterr()
    assert "would overwrite" in output.err and not output.out and contents() == before


def test_a_saved_run_goes_on_in_its_own_file_through_a_link():
    Run(Study.load("study.toml")).save("run.zip")
    os.symlink("run.zip", "latest")
    assert main(["run", "latest", "--save", "latest"]) == 0
    assert os.path.islink("latest") and len(Run.load("run.zip").history) == 11


def test_an_output_may_not_replace_the_file_that_takes_the_report():
    with open("out", "w") as file:
        done = subprocess.run([*COMMAND, "study.toml", "--csv", "out"], stdout=file, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "standard output" in done.stderr


def test_an_export_to_standard_output_follows_the_report():
    os.symlink("/dev/fd/1", "stdout")
    with open("out", "w") as file:
        subprocess.run([*COMMAND, "study.toml", "--json", "--csv", "stdout"], stdout=file, check=True)
    report, header, *rows = Path("out").read_text().splitlines()
    assert len(json.loads(report)["steps"]) == len(rows) == 11 and header.startswith("n,points")


def test_a_pipe_gets_one_saved_run_and_no_checkpoint(monkeypatch):
    monkeypatch.setattr(checkpoints, "_CHECKPOINT_SECONDS", 0)
    os.mkfifo("pipe")
    with ThreadPoolExecutor(1) as reader:
        received = reader.submit(Path("pipe").read_bytes)
        assert main(["run", "study.toml", "--save", "pipe"]) == 0
    Path("run.zip").write_bytes(received.result())
    assert len(Run.load("run.zip").history) == 11 and Path("pipe").is_fifo()


def test_a_pipe_that_nobody_reads_holds_up_neither_the_other_results_nor_a_signal():
    os.mkfifo("pipe")
    arguments = ["study.toml", "--json", "--csv", "pipe", "--npz", "e.npz"]
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE) as process:
        try:
            assert json.loads(process.stdout.readline())["stop_reason"] == "steps" and os.path.exists("e.npz")
            process.terminate()
            assert process.wait(60) == 128 + signal.SIGTERM
        finally:
            process.kill()


def test_files_are_written_though_nobody_reads_the_report_or_the_messages():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, "study.toml", "--csv", "h.csv"], stdout=writing, stderr=writing)
    os.close(writing)
    assert done.returncode != 0 and len(Path("h.csv").read_text().splitlines()) == 12
