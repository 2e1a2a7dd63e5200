import os
import signal
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from explorer import InputError, Limits
from explorer.base import files
from explorer.base.files import read_file, replacing

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses links, pipes and nameless files")


@pytest.fixture(params=["nameless", "named"])
def folder(request, tmp_path, monkeypatch):
    if request.param == "named":
        monkeypatch.setattr(files, "_open_nameless", lambda folder, mode: None)
    return tmp_path


def write(path, data=b"new"):
    with replacing(path) as scratch:
        scratch.write_bytes(data)


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_a_file_keeps_its_mode_and_is_never_more_open_meanwhile(folder, mode):
    (folder / "out").touch()
    (folder / "out").chmod(mode)
    with replacing(folder / "out") as scratch:
        assert not stat.S_IMODE(scratch.stat().st_mode) & ~mode
        scratch.write_bytes(b"new")
    assert stat.S_IMODE((folder / "out").stat().st_mode) == mode and (folder / "out").read_bytes() == b"new"
    assert os.listdir(folder) == ["out"]


def test_a_new_file_is_like_any_other_even_with_the_longest_name(folder):
    (folder / "other").touch()
    for _ in range(2):
        write(folder / ("x" * 255))
        assert (folder / ("x" * 255)).stat().st_mode == (folder / "other").stat().st_mode


def test_a_link_stays_and_its_target_is_written_whether_it_exists_or_not(folder):
    (folder / "far").mkdir()
    (folder / "link").symlink_to("far/out")
    for data in (b"first", b"second"):
        write(folder / "link", data)
        assert (folder / "link").is_symlink() and (folder / "far/out").read_bytes() == data


def test_a_loop_of_links_is_refused(folder):
    (folder / "link").symlink_to("link")
    with pytest.raises(InputError, match="symbolic links"):
        write(folder / "link")


def test_a_pipe_gets_the_data(folder):
    os.mkfifo(folder / "pipe")
    reader = os.open(folder / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write(folder / "pipe")
    assert os.read(reader, 9) == b"new" and (folder / "pipe").is_fifo()
    os.close(reader)


def test_a_device_stays_a_device(folder):
    try:
        os.mknod(folder / "full", stat.S_IFCHR | 0o600, os.makedev(1, 7))
        (folder / "full").open("wb").close()
    except PermissionError:
        pytest.skip("may not make a device")
    with pytest.raises(InputError, match="No space left"):
        write(folder / "full")
    assert (folder / "full").is_char_device()


def test_an_open_file_is_continued(folder):
    with (folder / "log").open("wb", buffering=0) as log:
        (folder / "link").symlink_to(f"/dev/fd/{log.fileno()}")
        log.write(b"old ")
        write(folder / "link")
        log.write(b" more")
    assert (folder / "log").read_bytes() == b"old new more"


def test_a_failure_leaves_the_old_file_and_nothing_else(folder):
    write(folder / "out", b"old")
    with pytest.raises(MemoryError), replacing(folder / "out") as scratch:
        scratch.write_bytes(b"half")
        raise MemoryError
    assert os.listdir(folder) == ["out"] and (folder / "out").read_bytes() == b"old"


def test_a_kill_leaves_the_old_file_and_nothing_else(tmp_path):
    write(tmp_path / "out", b"old")
    code = (
        "import os, pathlib, sys; from explorer.base.files import replacing\n"
        "with replacing(pathlib.Path(sys.argv[1])) as scratch: scratch.write_bytes(b'half'); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", code, tmp_path / "out"]).returncode == -signal.SIGKILL
    assert os.listdir(tmp_path) == ["out"] and (tmp_path / "out").read_bytes() == b"old"


def test_only_abandoned_scratch_files_are_removed(folder):
    abandoned, live, foreign = (folder / f".out[1].{token}.part" for token in ("0123abcd", "4567abcd", "mine"))
    for path in (abandoned, live, foreign):
        path.touch()
    for path in (abandoned, foreign):
        os.utime(path, (0, 0))
    write(folder / "out[1]")
    assert set(folder.iterdir()) == {live, foreign, folder / "out[1]"}


def test_the_limit_on_a_file_holds_for_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with ThreadPoolExecutor(1) as writer:
        writer.submit((tmp_path / "pipe").write_bytes, b"text")
        assert read_file(tmp_path / "pipe", Limits(file_mb=1)) == b"text"
        writer.submit((tmp_path / "pipe").write_bytes, bytes(3 * 2**20))
        with pytest.raises(InputError, match="file_mb"):
            read_file(tmp_path / "pipe", Limits(file_mb=1))
