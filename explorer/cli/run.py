"""`explorer run`: progress, checkpoints and output."""

import argparse
import json
import os
import signal
import sys
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from threadpoolctl import threadpool_limits

from explorer.base.errors import InputError, StoppedError
from explorer.base.files import replacing
from explorer.base.limits import Limits
from explorer.diffusion.parallel import cluster_at
from explorer.runs import archive, exports, report
from explorer.runs.experiment import Experiment
from explorer.runs.opening import open_run

_CHECKPOINT_SECONDS = 2.0
_CHECKPOINT_SHARE = 0.05  # of the running time, at most


class _Monitor:
    """Shows progress on standard error, and turns Ctrl-C or SIGTERM into a stop at a safe place."""

    def __init__(self) -> None:
        self.signal = 0
        self._terminal = sys.stderr.isatty()
        self._interval = 0.1 if self._terminal else 2.0
        self._due = time.monotonic() + self._interval

    def __call__(self, what: str, done: int, total: int) -> None:
        self.tick(f"{what}: {done} of {total}" if total > 1 else "")

    def tick(self, line: str) -> None:
        if self.signal:
            raise StoppedError
        if line and time.monotonic() > self._due:
            self._due = time.monotonic() + self._interval
            print(f"\r\x1b[K{line}" if self._terminal else f"{line}\n", end="", file=sys.stderr, flush=True)

    def _note(self, number: int, frame: object) -> None:
        if self.signal:
            raise KeyboardInterrupt
        self.signal = number

    @contextmanager
    def watching(self) -> Iterator[None]:
        before = {number: signal.signal(number, self._note) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def clear(self) -> None:
        print("\r\x1b[K" * self._terminal, end="", file=sys.stderr)


class _Checkpoints:
    def __init__(self, run: Experiment, path: Path | None) -> None:
        self._run, self._path = run, path
        self.save()

    def save(self) -> None:
        started = time.monotonic()
        if self._path:
            archive.save(self._run, self._path)
        self._due = time.monotonic() + max(_CHECKPOINT_SECONDS, (time.monotonic() - started) / _CHECKPOINT_SHARE)

    def save_if_due(self) -> None:
        if time.monotonic() > self._due:
            self.save()


def _executor(options: argparse.Namespace) -> AbstractContextManager[Executor | None]:
    if options.workers < 1:
        raise InputError(f"--workers must be at least 1, not {options.workers}.")
    if options.scheduler:
        return cluster_at(options.scheduler)
    # Threads start at once and copy nothing, and the solver releases the GIL.
    workers = min(options.workers, os.cpu_count() or 1)
    return ThreadPoolExecutor(workers) if workers > 1 else nullcontext()


def _check_outputs(options: argparse.Namespace) -> None:
    for flag in ("save", "csv", "vtu", "npz"):
        path = getattr(options, flag)
        if path and (path.is_dir() or not path.parent.is_dir()):
            raise InputError(f"--{flag}: cannot write {path}: it is a folder, or its folder does not exist.")
        if path and path.resolve() == options.study.resolve() and (flag != "save" or path.suffix.lower() != ".zip"):
            raise InputError(f"--{flag} would overwrite {path}, which is being read. Give another name.")


def _status(run: Experiment) -> str:
    record = run.records[-1]
    return f"step {record.n} · {record.solves} solves · estimate {report.short(record.estimate)}"


def _finish(run: Experiment, path: Path | None, monitor: _Monitor) -> None:
    checkpoints = _Checkpoints(run, path)

    def after_step() -> None:
        monitor.tick(_status(run))
        checkpoints.save_if_due()

    try:
        run.finish(monitor, after_step)
    finally:
        checkpoints.save()


def _export(run: Experiment, options: argparse.Namespace) -> None:
    makers = {
        "csv": lambda: report.history_csv(run).encode(),
        "vtu": lambda: exports.fields_vtu(run, run.last),
        "npz": lambda: exports.expansion_npz(run, run.last),
    }
    for flag, make in makers.items():
        if path := getattr(options, flag):
            with replacing(path) as scratch:
                scratch.write_bytes(make())


def run_command(options: argparse.Namespace, limits: Limits) -> int:
    _check_outputs(options)
    monitor, run = _Monitor(), None
    try:
        # One BLAS thread makes the digits independent of the machine's core count, and is faster at these sizes.
        with threadpool_limits(1), _executor(options) as executor:
            run = open_run(options.study, limits, executor, monitor)
            if options.steps is not None:
                run.study = run.study.replace(steps=options.steps)
            with monitor.watching():
                _finish(run, options.save, monitor)
            data = report.report(run, options.candidates, options.error, monitor)
            _export(run, options)
    except StoppedError:
        saved = f" at step {run.last}. To go on: explorer run {options.save}" if run and options.save else "."
        monitor.clear()
        print(f"explorer: interrupted{saved}", file=sys.stderr)
        return 128 + monitor.signal
    finally:
        monitor.clear()
    print(_status(run), file=sys.stderr)
    print(json.dumps(data, allow_nan=False) if options.json else report.table(data))
    return 0
