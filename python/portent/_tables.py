"""Tables and paths on their way in, and tables on their way out.

pyarrow is imported where it is used, so that the command starts without it.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from portent import _native
from portent._errors import DataError

if TYPE_CHECKING:
    import pyarrow as pa


def sample() -> pa.Table:
    """Return the sample log: a year and a half of generated tickets at an imaginary help desk."""
    return result(_native.sample())


def result(stream: _native.Stream) -> pa.Table:
    """Return a verb's rows."""
    import pyarrow as pa

    return pa.table(stream)


def is_path(value: object) -> bool:
    """Tell a path from a table."""
    return isinstance(value, str | os.PathLike)


def path(value: Any) -> str:
    """Return a path as a shell would hand it to the command."""
    return os.path.expanduser(os.fsdecode(value))


def source(value: object, name: str) -> _native.Table | str:
    """Return a path or a table as the extension takes it. Messages call a table `name`."""
    return path(value) if is_path(value) else _native.Table(to_arrow(value, name), name)


def sources(value: object, name: str | None = None) -> list[_native.Table | str]:
    """Return one source, or a list of them, as the extension takes them."""
    if not isinstance(value, list | tuple):
        return [source(value, name or _native.UNNAMED)]
    if any(isinstance(item, Mapping | list | tuple) for item in value):
        raise TypeError("a list must hold tables or paths. Make a table of rows first, as with `pandas.DataFrame`")
    return [source(item, f"{name or 'table'} {number}") for number, item in enumerate(value, 1)]


def to_arrow(value: Any, name: str) -> pa.Table:
    """Return any library's table as pyarrow's, which reports a faulty one as an exception."""
    import pyarrow as pa

    if _is_instance(value, "pandas", "DataFrame"):
        from portent import _pandas

        return _pandas.to_arrow(value)
    if _is_instance(value, "polars", "LazyFrame"):
        value = value.collect()
    if _is_instance(value, "polars", "DataFrame"):
        value = _with_arrow_types(value)
    if _is_instance(value, "pyspark.sql", "DataFrame"):
        raise TypeError(f"{name} is a DataFrame of Spark. Use `portent.spark`, or collect it with `toArrow()`")
    if not (isinstance(value, Mapping) or hasattr(type(value), "__arrow_c_stream__")):
        raise TypeError(
            f"{name} must be a path, or a table of pandas, Polars, pyarrow or DuckDB, "
            f"not {type(value).__module__}.{type(value).__name__}".replace("builtins.", "")
        )
    try:
        return pa.table(dict(value) if isinstance(value, Mapping) else value)
    except pa.ArrowException as cause:
        raise DataError(f"cannot read {name}: {cause}", "give a table with named columns of plain values") from cause


def _is_instance(value: object, module: str, name: str) -> bool:
    # A library that was never imported has made no table.
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _with_arrow_types(frame: Any) -> Any:
    """Turn into text the columns of Polars that Arrow has no type for. It would export objects as their addresses."""
    polars = sys.modules["polars"]
    for name, dtype in frame.schema.items():
        if dtype == polars.Object:
            texts = [None if value is None else str(value) for value in frame[name]]
            frame = frame.with_columns(polars.Series(name, texts, dtype=polars.String))
        elif str(dtype) in ("Int128", "UInt128"):
            frame = frame.with_columns(frame[name].cast(polars.String))
    return frame
