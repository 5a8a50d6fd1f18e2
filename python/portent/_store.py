"""A store: one log and the models trained on it."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Literal, Unpack

from portent import _arguments, _native, _tables
from portent._definitions import takes
from portent._errors import UsageError
from portent._model import Model
from portent._options import CommonOptions, FitOptions, IngestOptions, SavedOptions, TrainingOptions
from portent._questions import Questions
from portent._types import Names, Path, Sources, Time

if TYPE_CHECKING:
    import pyarrow as pa


class Store(Questions):
    """One log and the models trained on it: the SQLite file that the command uses.

    The first `ingest` or `run` creates the file. Each call opens it anew, so there is nothing to close, and threads
    and processes can share it. A model is decoded once, and again only after it was trained anew.

    Args:
        path: The file [default: that of the variable PORTENT_DB, or portent.db].
        model: Which of its models the calls are about.
        threads: How many threads the calls use [default: one a core].
        quiet: Whether the calls show no progress and no notes.
    """

    _has_store = True
    # The session for a path. It keeps the models that it has decoded.
    _opened: tuple[str, _native.Session] | None = None

    def __init__(
        self, path: Path | None = None, *, model: str = "default", threads: int | None = None, quiet: bool = False
    ) -> None:
        given = _tables.path((os.environ.get("PORTENT_DB") or "portent.db") if path is None else path)
        if given in ("", ":memory:"):
            raise UsageError("a store is a file", "give its path, or use `portent.fit`, which needs none")
        self.path = os.path.join(os.getcwd(), given)
        self.threads = threads
        self.quiet = quiet
        self._name = model

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_opened": None}

    def __repr__(self) -> str:
        return f"portent.Store({self.path!r}, model={self._name!r})"

    @takes("reading", "export")
    def ingest(
        self,
        events: Sources | None = None,
        *,
        name: str | None = None,
        dry_run: bool = False,
        **options: Unpack[IngestOptions],
    ) -> pa.Table:
        """Load events, adding only those that are new, and return how many each source had.

        If any row cannot be read, nothing is stored. The store remembers the columns, the format of times and the
        zone, and reads later sources the same way.

        Args:
            events: A table of pandas, Polars, pyarrow or DuckDB; the path of any source that the command reads; or a
                list of these. It may be left out with `sequence_attributes`.
            name: What messages and `forget(source=...)` call a table [default: "the table"].
            dry_run: Read everything and say what would change, but store nothing.
        """
        if name is not None and _tables.is_path(events):
            raise UsageError("`name` is for tables, and a file goes by its path", "leave it out")
        sources = None if events is None else _tables.sources(events, name)
        return self._table("ingest", {"dry_run": dry_run, **options}, sources)

    @takes("training")
    def train(self, *, holdout: float | None = None, **options: Unpack[TrainingOptions]) -> Model:
        """Start, resume or update a model, and return it.

        Training writes checkpoints as it goes, so after an interruption the same call carries on, and after an
        ingest it learns the log again. Past a million events it updates the model instead. A model keeps the settings
        that it began with.

        Args:
            holdout: Leave this share of the events, the latest, unlearned, for `evaluate` to score.
        """
        return self._train("train", {"holdout": holdout, **options})

    @takes("reading", "export", "training")
    def run(self, events: Sources, *, holdout: float | None = None, **options: Unpack[FitOptions]) -> Model:
        """Load a log, test a model on its latest events, learn those too, and return the model.

        The model's summary says how it did beside a Markov baseline. A second run reuses what is done. A store that
        holds another log is refused.

        Args:
            events: A table or a path, or a list of these.
            holdout: The share of events, the latest, to test the model on; 0 skips the test [default: 0.2].
        """
        return self._train("run", {"holdout": holdout, **options}, _tables.sources(events))

    @takes()
    def forget(
        self,
        *,
        source: Path | Names | None = None,
        sequence: Names | None = None,
        after: Time | None = None,
        before: Time | None = None,
        dry_run: bool = False,
        **options: Unpack[CommonOptions],
    ) -> pa.Table:
        """Remove the events that meet all the conditions given, leaving no trace of them in the log.

        The next `train` of each model that learned from them starts again without them.

        Args:
            source: The events of these files or named tables, but for those that another source brought too.
            sequence: The events of these sequences.
            after: The events later than this time, which is in the store's zone unless it has one.
            before: The events earlier than this time.
            dry_run: Say what would be forgotten, but change nothing.
        """
        conditions = {"source": source, "sequence": sequence, "after": after, "before": before}
        return self._table("forget", {**conditions, "dry_run": dry_run, **options})

    @takes("saved")
    def add_question(self, name: str, verb: Literal["outcome", "totals"], **options: Unpack[SavedOptions]) -> pa.Table:
        """Save a question, which `question=name` then asks, and list the saved questions.

        Each `train` fits boosted trees for a saved outcome, and records the answers for `track`.

        Args:
            name: The name to save it under.
            verb: The method that answers it.
        """
        return self._table("questions", {"add": name, "verb": verb, **options})

    def questions(self) -> pa.Table:
        """List the saved questions."""
        return self._table("questions", {})

    def remove_question(self, name: str) -> None:
        """Remove the question of this name, and its record."""
        if not isinstance(name, str):
            raise TypeError(f"`name` must be text, not {type(name).__name__}")
        self._call("questions", {"remove": name, "quiet": True})

    def status(self) -> pa.Table:
        """Return what the store holds, and where each model stands."""
        return self._table("status", {})

    def models(self) -> pa.Table:
        """List the models, with their settings."""
        return self._table("models", {})

    def model(self, name: str | None = None) -> Model:
        """Return the model of this name, or else the store's own, as it is now."""
        with self._monitor({}) as monitor:
            return self._wrap(self._session(name).model(monitor))

    def remove_model(self, name: str) -> None:
        """Remove the model of this name and its checkpoints. The events stay."""
        self._call("models", {"model": name, "remove": self._name if name is None else name, "quiet": True})

    def export(self, output: Path, *, model: str | None = None) -> None:
        """Write a model to the file `output`, which stands alone and which `portent.load` reads."""
        self.model(model).save(output)

    def _train(self, verb: str, keywords: dict[str, Any], sources: list[_native.Table | str] | None = None) -> Model:
        session = self._session(keywords.pop("model", None))
        with self._monitor(keywords) as monitor:
            return self._wrap(session.train(verb, _arguments.keywords(keywords, sources), monitor))

    def _wrap(self, native: _native.Model) -> Model:
        return Model(native, threads=self.threads, quiet=self.quiet, has_store=True)

    def _session(self, name: str | None) -> _native.Session:
        name = self._name if name is None else name
        if not isinstance(name, str) or not name:
            raise UsageError(f"`model` cannot be {name!r}", "give the name of a model")
        if self._opened is None or self._opened[0] != self.path:
            self._opened = (self.path, _native.Session(self.path))
        return self._opened[1].named(name)
