"""The command's progress line, its messages, and its handling of signals."""

import signal
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from explorer.base.errors import InputError, RuleError, StoppedError
from explorer.base.formatting import legible
from explorer.base.limits import OUT_OF_MEMORY

# Ctrl-C, a batch system's time limit, and a terminal that closes.
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_REPEAT_SECONDS = 1.0  # `timeout` and a closing terminal send their signal twice


def cause(error: BaseException) -> str:
    """The message that tells a user about an error."""
    if isinstance(error, InputError | RuleError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"{OUT_OF_MEMORY}: the system gives this process no more."
    return f"{type(error).__name__}: {str(error).rstrip('.')}."


def write(text: str) -> None:
    """Write to standard error."""
    with suppress(OSError):  # a full or closed log must not end the run
        print(legible(text, getattr(sys.stderr, "encoding", None) or "utf-8"), end="", file=sys.stderr, flush=True)


class Monitor:
    """Writes to standard error, and turns a signal into a stop at a safe place. A second signal stops at once."""

    def __init__(self) -> None:
        self.signal, self._signalled = 0, 0.0
        self.failures: list[str] = []
        self._warnings: set[str] = set()
        self._impatient = False
        self._terminal = sys.stderr.isatty()
        self._interval = 0.1 if self._terminal else 2.0
        self._due = time.monotonic() + self._interval

    def __call__(self, what: str, done: int, total: int) -> None:
        self.tick(f"{what}: {done} of {total}" if total > 1 else "")

    def tick(self, line: str) -> None:
        """Show a line of progress if one is due. Raises `StoppedError` if a signal has come."""
        if self.signal:
            raise StoppedError
        if line and time.monotonic() > self._due:
            self._due = time.monotonic() + self._interval
            write(f"\r\x1b[K{line}" if self._terminal else f"{line}\n")

    def clear(self) -> None:
        if self._terminal:
            write("\r\x1b[K")

    def say(self, line: str) -> None:
        self.clear()
        write(f"{line}\n")

    def warn(self, sentences: Iterable[str]) -> None:
        """Print the warnings that have not been printed yet."""
        for sentence in sentences:
            if sentence not in self._warnings and sentence not in self.failures:
                self._warnings.add(sentence)
                self.say(f"explorer: warning: {sentence}")

    def fail(self, sentence: str) -> None:
        """Say what went wrong, once. The command goes on, but will not exit with 0."""
        if sentence not in self.failures:
            self.failures.append(sentence)
            self.say(f"explorer: {sentence}")

    @contextmanager
    def surviving(self, loss: str) -> Iterator[None]:
        """Report an error in the block as a failure, and go on after it. The message begins with `loss`."""
        try:
            yield
        except StoppedError:
            self.fail(f"{loss}: interrupted.")
        except Exception as error:
            self.fail(f"{loss}: {cause(error)}")

    def _on_signal(self, number: int, frame: object) -> None:
        if self.signal:
            if number == signal.SIGINT or time.monotonic() > self._signalled + _REPEAT_SECONDS:
                raise KeyboardInterrupt
            return
        self.signal, self._signalled = number, time.monotonic()
        if self._impatient:
            raise StoppedError

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Handle the signals while the block runs."""
        # Under nohup, a hang-up stays ignored.
        watched = [n for n in _SIGNALS if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
        before = {number: signal.signal(number, self._on_signal) for number in watched}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    @contextmanager
    def impatient(self) -> Iterator[None]:
        """Let the first signal stop the block at once. A write to a pipe needs this, since it may block for ever."""
        self._impatient = True
        try:
            yield
        finally:
            self._impatient = False
