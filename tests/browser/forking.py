"""Starting Python programs from a parent that has already imported the libraries, which saves each two seconds.

The parent does not import `explorer`, so each program imports that as it would for a user.
"""

import gc
import json
import os
import runpy
import signal
import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]  # `tests.support` would import `explorer`
LIBRARIES = ("scipy.stats", "skfem", "panel.io.server", "holoviews.plotting.bokeh", "markdown_it")


@cache
def _parent():
    """It ends when this process does, as its input then closes."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-m", __name__], cwd=ROOT, text=True, **pipes)


def fork(arguments, log, cwd, env):
    """Start `python *arguments`, which begin with -m or -c. Its output goes to the file named `log`."""
    parent = _parent()
    print(json.dumps([arguments, log, str(cwd), dict(env or os.environ)]), file=parent.stdin, flush=True)
    return psutil.Process(int(parent.stdout.readline()))


def _become(arguments, log, cwd, env):
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for stream in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    flag, program, *rest = arguments
    sys.argv = [flag, *rest]
    gc.enable()
    if flag == "-m":
        runpy.run_module(program, run_name="__main__", alter_sys=True)
    else:
        exec(program, {"__name__": "__main__"})  # noqa: S102  (a test's own script)


def _answer_requests():
    gc.disable()
    for name in LIBRARIES:
        import_module(name)
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # an ended child then leaves no zombie
    for request in sys.stdin:
        if child := os.fork():
            print(child, flush=True)
        else:
            return _become(*json.loads(request))
    return None


if __name__ == "__main__":
    _answer_requests()
