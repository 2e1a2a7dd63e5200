"""`explorer run`. Once the work has started, a failure loses only the result that it concerns."""

import argparse
import json
import os
import signal
import sys
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import IO, Any

from threadpoolctl import threadpool_limits

from explorer.base import memory
from explorer.base.errors import InputError, LimitError, StoppedError
from explorer.base.files import is_stream, replacing
from explorer.base.formatting import short
from explorer.base.limits import OUT_OF_MEMORY, Limits
from explorer.base.types import silent
from explorer.cli.checkpoints import Checkpoints
from explorer.cli.monitor import Monitor, cause
from explorer.cli.outputs import Outputs
from explorer.executors.cluster import cluster_at
from explorer.reporting import exports, report
from explorer.reporting.table import table
from explorer.runs.run import AdaptiveRun
from explorer.storage.opening import open_run
from explorer.storage.saving import write as write_run
from explorer.study.base_study import limits_of

_RESCUE_AFTER_SECONDS = 10.0  # a shorter run is quick to repeat, so it need not leave a file that nobody asked for


def run_command(options: argparse.Namespace, limits: Limits) -> int:
    outputs, monitor = Outputs(options), Monitor()
    try:
        # One BLAS thread makes the digits independent of the machine's core count, and is faster at these sizes.
        with threadpool_limits(1), _executor(options, monitor) as executor:
            run = open_run(options.study, limits.within_system(), executor, monitor)
            outputs.spare_mesh(run.study)
            if options.steps is not None:
                run.study = run.study.replace(steps=options.steps)
            monitor.warn(run.warnings)
            job = _Job(run, options, outputs.paths, monitor)
            with monitor.watching():
                job.carry_out()
    finally:
        monitor.clear()
    return job.exit_code


def _executor(options: argparse.Namespace, monitor: Monitor) -> AbstractContextManager[Executor | None]:
    if options.workers < 1:
        raise InputError(f"--workers must be at least 1, not {options.workers}.")
    if options.scheduler:
        return cluster_at(options.scheduler, monitor)
    # Threads start at once and copy nothing, and the solver releases the GIL.
    workers = min(options.workers, os.cpu_count() or 1)
    return ThreadPoolExecutor(workers) if workers > 1 else nullcontext()


class _Job:
    """The command's work on an open run: step it to the end, write the files, and print the report."""

    def __init__(self, run: AdaptiveRun, options: argparse.Namespace, paths: dict[str, Path], monitor: Monitor) -> None:
        self._run, self._options, self._paths, self._monitor = run, options, paths, monitor
        self._checkpoints = Checkpoints(run, options.study, options.save, monitor)
        self._started = time.monotonic()
        self._pipe_closed = False  # as under `| head`; that needs no message

    @property
    def exit_code(self) -> int:
        if self._monitor.signal:
            return 128 + self._monitor.signal
        return 1 if self._monitor.failures or self._pipe_closed else 0

    def carry_out(self) -> None:
        monitor, checkpoints = self._monitor, self._checkpoints
        finished = self._step_to_the_end()
        checkpoints.save()
        if monitor.signal and not finished:
            if monitor.signal != signal.SIGINT or self._worth_rescuing():
                checkpoints.rescue()
            monitor.say(f"explorer: interrupted at step {self._run.last}. {checkpoints.advice()}".rstrip())
            return
        if not finished:
            checkpoints.rescue()
        data = self._report(measured=self._options.error and finished)
        for flag, path in self._paths.items():
            if flag != "save" and not is_stream(path):
                self._write(flag, path)
        if data and not self._options.json and sys.stdout.isatty() and sys.stderr.isatty():
            monitor.clear()  # the table is about to say the same on the same screen
        else:
            monitor.warn(data["warnings"] if data else self._run.warnings)
            monitor.say(self._status())
        if data:
            self._print(data)
        for flag, path in self._paths.items():
            if is_stream(path):
                with monitor.impatient():
                    self._write(flag, path)
        if monitor.failures:
            if not data or self._worth_rescuing():
                checkpoints.rescue()
            if advice := checkpoints.advice():
                monitor.say(f"explorer: {advice}")

    def _worth_rescuing(self) -> bool:
        return bool(self._options.save) or time.monotonic() - self._started > _RESCUE_AFTER_SECONDS

    def _status(self) -> str:
        record = self._run.records[-1]
        figure = f"estimate {short(record.estimate)}"
        if width := self._run.widths.get(record.n):
            figure = f"{record.cells} cells · goal's half-width {short(width.half_width)}"
        elif self._run.refinement:
            name, bound = self._run.total_figure(record.n)
            figure = f"{record.cells} cells · {name} bound {short(bound)}"
        return f"step {record.n} · {record.solves} solves · {figure}"

    def _step_to_the_end(self) -> bool:
        """Finish the run. Returns False if a signal or a failure cut it short."""

        def after_step() -> None:
            self._monitor.tick(self._status())
            self._checkpoints.checkpoint()

        self._checkpoints.checkpoint()
        try:
            stop = self._run.finish(self._monitor, after_step)
            if not stop.message.startswith(OUT_OF_MEMORY):
                return True
            failure = stop.message
        except (StoppedError, KeyboardInterrupt):
            return False
        except Exception as error:
            failure = cause(error)
        self._run.model.release()
        self._monitor.fail(f"The run was cut short at step {self._run.last}. {failure}")
        return False

    def _report(self, measured: bool) -> dict[str, Any] | None:
        """Build the report, with the errors if `measured` and as far as they can be had. None if there is no report."""
        run, monitor, data = self._run, self._monitor, None
        candidates = self._options.candidates and self._room_for_candidates()
        if measured and self._measure():
            with monitor.surviving("--error"):
                data = report.report(run, candidates, True, monitor)
                self._note_missing_total_bound()
        if data is None:
            with monitor.surviving("There is no report"):
                data = report.report(run, candidates, progress=silent if monitor.signal else monitor)
                for key, curve in (("error", run.errors), ("sharp_bound", run.sharp_bounds)):
                    if measured and len(curve) == len(data["steps"]):
                        data["steps"] = [step | {key: value} for step, value in zip(data["steps"], curve)]
        if data:
            data["warnings"] = list(dict.fromkeys([*data["warnings"], *monitor.failures]))
        return data

    def _note_missing_total_bound(self) -> None:
        """Report a failure if a limit prevented the total bound. A problem that has no such bound is no failure."""
        stage = self._run.current.pde
        with suppress(InputError):
            try:
                stage.total_bounds.at(stage.last, self._monitor)
            except LimitError as error:
                self._monitor.fail(str(error))

    def _room_for_candidates(self) -> bool:
        """Whether the lists of candidates fit in memory.

        Each step lists its whole margin, so they grow quadratically.
        """
        run = self._run
        with self._monitor.surviving("--candidates"):
            count = sum(int((run.snapshot(n).eta >= 0).sum()) for n in range(run.last + 1))
            floats = memory.candidate_list(count, run.study.parameters)
            limits_of(run.study).check_memory(run.model.fixed_floats() + floats, f"A list of {count:,} candidates")
            return True
        return False

    def _measure(self) -> bool:
        """Measure the sharp bounds and the errors, and return whether both succeeded.

        They take turns, so that each has all the memory and can fail alone.
        """
        run, before = self._run, len(self._monitor.failures)
        for name, measure in (("sharp bound", run.measure_sharp_bounds), ("error", run.measure_errors)):
            with self._monitor.surviving(f"The {name} was not measured"):
                measure(self._monitor)
            run.current.pde.release_measurements()
        return len(self._monitor.failures) == before

    def _write(self, flag: str, path: Path) -> None:
        with self._monitor.surviving(f"--{flag}"):
            if self._monitor.signal and is_stream(path):
                raise StoppedError
            with replacing(path) as scratch, scratch.open("wb") as file:
                _export(self._run, flag, file)

    def _print(self, data: dict[str, Any]) -> None:
        with self._monitor.surviving("The report was not printed"), self._monitor.impatient():
            try:
                print(json.dumps(data, allow_nan=False) if self._options.json else table(data), flush=True)
            except (OSError, StoppedError) as error:
                # Python would otherwise try to flush the stream again when it exits.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                if not isinstance(error, BrokenPipeError):
                    raise
                self._pipe_closed = True


def _export(run: AdaptiveRun, flag: str, file: IO[bytes]) -> None:
    match flag:
        case "save":
            write_run(run, file)
        case "csv":
            file.write(report.history_csv(run).encode())
        case "vtu":
            file.write(exports.fields_vtu(run, run.last))
        case "npz":
            exports.write_expansion(run, run.last, file)
