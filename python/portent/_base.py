"""What a model and a store share, beside the questions' own methods."""

from __future__ import annotations

import os
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, Unpack

from portent import _arguments, _native, _tables
from portent._definitions import takes
from portent._monitor import Monitor
from portent._options import CommonOptions
from portent._report import Report
from portent._types import Duration, Names, Path, Source

if TYPE_CHECKING:
    import pyarrow as pa


class Base(ABC):
    """Something that answers questions. `threads` and `quiet` are the defaults of its calls."""

    threads: int | None
    quiet: bool
    # Whether messages may advise a store's methods.
    _has_store: bool

    @abstractmethod
    def _session(self, name: str | None) -> _native.Session:
        """Return what runs the verbs for the model of this name."""

    def _monitor(self, keywords: dict[str, Any]) -> Monitor:
        """Take `threads` and `quiet` out of a call's keywords."""
        return Monitor(keywords.pop("threads", self.threads), keywords.pop("quiet", self.quiet), self._has_store)

    def _call(self, verb: str, keywords: dict[str, Any], sources: list[_native.Table | str] | None = None) -> Any:
        """Run a verb, and return its table or its text."""
        session = self._session(keywords.pop("model", None))
        with self._monitor(keywords) as monitor:
            answer = session.call(verb, _arguments.keywords(keywords, sources), monitor)
        return answer if isinstance(answer, str) else _tables.result(answer)

    def _table(self, verb: str, keywords: dict[str, Any], sources: list[_native.Table | str] | None = None) -> pa.Table:
        """Run a verb whose result is a table."""
        table: pa.Table = self._call(verb, keywords, sources)
        return table

    def _ask(self, question: str, parameters: Mapping[str, Any]) -> Any:
        """Answer a question, given the `locals()` of its method."""
        keywords = {**parameters, **parameters["options"]}
        del keywords["self"], keywords["options"]
        return self._call(question, keywords)

    @takes()
    def sql(
        self,
        query: str,
        *,
        attach: Mapping[str, Source] | None = None,
        predictor: Literal["pairwise", "credit", "fitted"] | None = None,
        **options: Unpack[CommonOptions],
    ) -> pa.Table:
        """Query the events and the predictions in SQLite's SQL.

        `relations()` lists the tables and the table functions. A query cannot change the store.

        Args:
            query: One query, which may follow statements that create temporary tables.
            attach: Your own tables or files, by the names that the query calls them.
            predictor: Which predictor answers the table functions [default: the last stage trained].
        """
        if not isinstance(query, str):
            raise TypeError(f"`query` must be text, not {type(query).__name__}")
        if not isinstance(attach, Mapping | None):
            raise TypeError('`attach` must give each table a name, as in {"owners": frame}')
        with tempfile.TemporaryDirectory(prefix="portent-") as folder:
            files = {
                name: _as_file(source, name, os.path.join(folder, f"{index}.parquet"))
                for index, (name, source) in enumerate((attach or {}).items())
            }
            return self._table("sql", {"query": query, "attach": files or None, "predictor": predictor, **options})

    @takes()
    def relations(self, **options: Unpack[CommonOptions]) -> pa.Table:
        """List the relations of `sql`, with their columns."""
        return self._table("sql", {**options})

    @takes()
    def report(
        self,
        output: Path | None = None,
        *,
        sequence: Names | None = None,
        horizon: Duration | None = None,
        question: Names | None = None,
        title: str | None = None,
        **options: Unpack[CommonOptions],
    ) -> Report:
        """Make one self-contained HTML page about the log and its future, which a notebook shows.

        Args:
            output: Write the page to this file too.
            sequence: Show these sequences' futures [default: the three latest that are not over].
            horizon: How far the timelines reach [default: about the longest lag learned].
            question: Lead with these saved questions, their reasons and their records.
            title: The page's heading.
        """
        keywords = {"sequence": sequence, "horizon": horizon, "question": question, "title": title}
        report = Report(self._call("report", {**keywords, **options}))
        if output is not None:
            report.save(output)
        return report


def _as_file(source: Source, name: str, spare: str) -> str:
    """Return the path of a file, or write a table to `spare` first, since SQL attaches only files."""
    if _tables.is_path(source):
        return _tables.path(source)
    import pyarrow.parquet

    pyarrow.parquet.write_table(_tables.to_arrow(source, f"the table {name!r}"), spare)
    return spare
