"""The types of arguments."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta, tzinfo
from os import PathLike
from typing import Any, Protocol, TypeAlias


class ArrowStream(Protocol):
    """A table with Arrow's stream interface, as those of pandas, Polars, pyarrow and DuckDB have."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class LazyFrame(Protocol):
    """A query of Polars."""

    def collect_schema(self) -> object: ...


Path: TypeAlias = str | PathLike[str]
Source: TypeAlias = ArrowStream | LazyFrame | Mapping[str, Any] | Path
Sources: TypeAlias = Source | list[Any] | tuple[Source, ...]
Name: TypeAlias = str | int
Names: TypeAlias = Name | Iterable[Name]
Assignments: TypeAlias = Mapping[Any, object] | str | Iterable[str]
Duration: TypeAlias = str | timedelta | float
Deadlines: TypeAlias = Mapping[str, Mapping[Any, Duration]] | Iterable[str]
Time: TypeAlias = str | date | float
Zone: TypeAlias = str | tzinfo
