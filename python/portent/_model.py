"""A trained model, and the two ways to get one with no store."""

from __future__ import annotations

import html
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable
from typing import Any, Self, Unpack

from portent import _arguments, _native, _tables
from portent._definitions import takes
from portent._errors import UsageError
from portent._monitor import Monitor
from portent._options import FitOptions
from portent._questions import Questions
from portent._types import Path, Sources


class Model(Questions):
    """A trained model, from `fit`, `load` or a `Store`. It never changes, and threads can share it.

    It answers about the events given as `history`, or else about the log that it learned. A model that was loaded or
    unpickled holds no events, so its questions need `history`.
    """

    def __init__(
        self, native: _native.Model, *, threads: int | None = None, quiet: bool = False, has_store: bool = False
    ) -> None:
        """Wrap the extension's model. Use `fit`, `load` or `Model.from_bytes` instead."""
        if not isinstance(native, _native.Model):
            raise TypeError("a Model comes from `portent.fit(events)` or `portent.load(path)`")
        self._native = native
        self._has_store = has_store
        self.threads = threads
        self.quiet = quiet
        self._folder: _Folder | None = None

    @classmethod
    def from_bytes(cls, content: bytes, *, threads: int | None = None, quiet: bool = False) -> Self:
        """Read a model from the bytes of its file.

        Args:
            content: What `to_bytes` returned, or `save` wrote.
            threads: How many threads its calls use [default: one a core].
            quiet: Whether its calls show no progress and no notes.
        """
        return cls(_native.Model.from_bytes(bytes(memoryview(content))), threads=threads, quiet=quiet)

    def to_bytes(self) -> bytes:
        """Return the bytes of the file that `save` writes."""
        return self._native.to_bytes()

    def save(self, path: Path) -> None:
        """Write the model as one file that stands alone: that of `portent export`. It holds no event."""
        _native.write(_tables.path(path), self.to_bytes())

    def __reduce__(self) -> tuple[Callable[[bytes], Model], tuple[bytes], dict[str, Any]]:
        return Model.from_bytes, (self.to_bytes(),), {"threads": self.threads, "quiet": self.quiet}

    def __copy__(self) -> Self:
        # The default copy would pickle the model as its file, which loses the log.
        copy = object.__new__(type(self))
        vars(copy).update(vars(self))
        return copy

    def __deepcopy__(self, memo: object) -> Self:
        return self.__copy__()

    def __repr__(self) -> str:
        lines = (f"  {heading + ':':<12}{text}" for heading, text in self._native.summary(self._has_store))
        return "\n".join(["portent.Model", *lines])

    def _repr_html_(self) -> str:
        cell = 'style="text-align: left; vertical-align: top"'
        rows = "".join(
            f"<tr><th {cell}>{heading}</th><td {cell}>{html.escape(text)}</td></tr>"
            for heading, text in self._native.summary(self._has_store)
        )
        # The CSS classes keep a notebook from rendering text between two dollar signs as a formula.
        return f'<table class="tex2jax_ignore mathjax_ignore"><caption>portent.Model</caption>{rows}</table>'

    def _session(self, name: str | None) -> _native.Session:
        refuse_name(name)
        return self._native.session()


class _Folder:
    """A temporary folder that is removed with the last reference to it, or when Python exits."""

    def __init__(self) -> None:
        self.path = tempfile.mkdtemp(prefix="portent-")
        self.remove = weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(path: str, owner: int) -> None:
    # A forked process must leave the folder to its parent.
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)


def refuse_name(name: str | None) -> None:
    """Refuse the keyword `model` where there is no store."""
    if name is not None:
        raise UsageError("`model` chooses among the models of a `Store`", "leave it out")


@takes("reading", "export", "training")
def fit(events: Sources, *, holdout: float | None = None, **options: Unpack[FitOptions]) -> Model:
    """Learn a log, as `portent ingest` and `portent train` do.

    The time, type and sequence columns are found by name and content, and a note says which were chosen. The log is
    kept in a temporary file for as long as the model lives. `threads` and `quiet` hold for the model's calls too.

    Args:
        events: A table of pandas, Polars, pyarrow or DuckDB; the path of any source that the command reads; or a
            list of these.
        holdout: Leave this share of the events, the latest, unlearned, for `evaluate` to score.
    """
    keywords: dict[str, Any] = {"holdout": holdout, **options}
    refuse_name(keywords.pop("model", None))
    threads = keywords.pop("threads", None)
    quiet = keywords.pop("quiet", False)
    folder = _Folder()
    session = _native.Session(os.path.join(folder.path, "portent.db"))
    try:
        with Monitor(threads, quiet, has_store=False) as monitor:
            native = session.train("fit", _arguments.keywords(keywords, _tables.sources(events)), monitor)
    except BaseException:
        # A notebook keeps the last traceback, and with it the folder.
        folder.remove()
        raise
    model = Model(native, threads=threads, quiet=quiet)
    model._folder = folder
    return model


def load(path: Path, *, threads: int | None = None, quiet: bool = False) -> Model:
    """Read a model that `Model.save` or `portent export` wrote.

    Args:
        path: The file.
        threads: How many threads the model's calls use [default: one a core].
        quiet: Whether its calls show no progress and no notes.
    """
    return Model(_native.Model.load(_tables.path(path)), threads=threads, quiet=quiet)
