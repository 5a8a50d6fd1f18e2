"""Shows one call's progress, notes and warnings."""

from __future__ import annotations

import operator
import os
import sys
import time
import warnings
from types import FrameType, TracebackType
from typing import Any, Self, TextIO

from portent._errors import Error, PortentWarning, UsageError

# A call that ends within this many seconds shows no progress.
_DELAY = 0.5
_BAR = 20
_MOST_THREADS = 65_535


class Monitor:
    """The extension calls `progress`, `note` and `warn` on the caller's thread, while the work runs on others."""

    def __init__(self, threads: Any, quiet: bool, has_store: bool) -> None:
        self.threads = _count_threads(threads)
        self.has_store = has_store
        self._quiet = quiet
        # The code of each warning, by its text.
        self._warnings: dict[str, str] = {}
        self._began = time.monotonic()
        self._drawn = 0
        # A notebook shows standard error as if it were a failure.
        in_notebook = type(sys.stdout).__module__.startswith("ipykernel")
        self._stream: TextIO | None = sys.stdout if in_notebook else sys.stderr
        self._is_live = in_notebook or (self._stream is not None and self._stream.isatty())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._clear()
        # Warnings wait until now, so that one which is turned into an error does not stop the work halfway.
        for text, code in self._warnings.items():
            if error is None:
                warning = PortentWarning(text)
                warning.code = code
                warnings.warn(warning, stacklevel=_level_of_caller())
            elif isinstance(error, Error):
                error.add_note(f"warning: {text}")

    def progress(self, work: str, unit: str, done: int, total: int | None) -> None:
        """Redraw the line of progress."""
        if not self._is_live or time.monotonic() - self._began < _DELAY:
            return
        line = f"{work} {done:,} {unit}"
        if total:
            share = min(done / total, 1)
            line = f"{work} [{'#' * int(share * _BAR):<{_BAR}}] {share:4.0%} of {total:,} {unit}"
        line = line.ljust(self._drawn)
        self._drawn = len(line)
        self._write("\r" + line)

    def note(self, text: str) -> None:
        """Show a note."""
        self._clear()
        self._write(_printable(text) + "\n")

    def warn(self, text: str, code: str = "data") -> None:
        """Keep a warning until the call ends."""
        self._warnings[_printable(text)] = code

    def take_warnings(self) -> list[str]:
        """Return the warnings so far, which are then not shown."""
        taken, self._warnings = list(self._warnings), {}
        return taken

    def _clear(self) -> None:
        if self._drawn:
            self._write("\r" + " " * self._drawn + "\r")
            self._drawn = 0

    def _write(self, text: str) -> None:
        if self._quiet or self._stream is None:
            return
        try:
            self._stream.write(text)
            self._stream.flush()
        except (OSError, ValueError):
            # A note that cannot be written must not stop the work.
            self._stream = None


def _printable(text: str) -> str:
    """Spell out the characters with which a name from the log could steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else ascii(letter)[1:-1] for letter in text)


def _count_threads(threads: Any) -> int:
    """Return the number of threads, or 0 for one a core."""
    if threads is None:
        return 0
    if not hasattr(type(threads), "__index__") or not 1 <= operator.index(threads) <= _MOST_THREADS:
        raise UsageError(f"`threads` cannot be {threads!r}", "give a whole number from 1, or None for one a core")
    return operator.index(threads)


def _level_of_caller() -> int:
    """Return the `stacklevel`, for this function's caller, of the first frame outside the package."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    return level
