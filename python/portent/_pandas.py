"""A frame of pandas as an Arrow table, with its meaning kept where pyarrow's own conversion would lose it."""

from typing import Any

import pandas as pd
import pyarrow as pa

# The columns of Python objects that pyarrow converts exactly. It would cut datetimes that follow a date to their
# day, and take a naive one among zoned ones for UTC.
_EXACT = {"string", "bytes", "integer", "floating", "mixed-integer-float", "decimal", "boolean", "time", "timedelta"}


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    """Return the frame's columns, and after them the levels of its index that hold data."""
    columns = [(_label(label), values) for label, values in frame.items()]
    taken = {label for label, _ in columns}
    for level in range(frame.index.nlevels):
        values = frame.index.get_level_values(level)
        # An index with no name is left over from a filter or a sort, unless it holds times.
        if values.name is None and not _holds_times(values):
            continue
        label = "index" if values.name is None else _label(values.name)
        if label not in taken:
            taken.add(label)
            columns.append((label, values.to_series()))
    return pa.Table.from_arrays([_array(values) for _, values in columns], [label for label, _ in columns])


def _label(label: object) -> str:
    return ".".join(str(part) for part in label if part != "") if isinstance(label, tuple) else str(label)


def _holds_times(index: Any) -> bool:
    return index.inferred_type in ("datetime64", "datetime", "date", "timedelta64", "period")


def _array(values: Any) -> pa.Array:
    if isinstance(values.dtype, pd.CategoricalDtype):
        categories = _array(values.cat.categories.to_series())
        codes = values.cat.codes.to_numpy()
        return categories.take(pa.array(codes, mask=codes < 0))
    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    if isinstance(values.dtype, pd.IntervalDtype) or (values.dtype == object and not _converts_exactly(values)):
        return _text(values)
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError):
        return _text(values)


def _converts_exactly(values: Any) -> bool:
    present = values.dropna()
    return pd.api.types.infer_dtype(present) in _EXACT or all(isinstance(value, dict | list) for value in present)


def _text(values: Any) -> pa.Array:
    """Return the values as a CSV file would hold them."""
    texts = (
        None if is_missing else str(value).encode(errors="backslashreplace")
        for value, is_missing in zip(values, values.isna(), strict=True)
    )
    return pa.array(texts, pa.large_string())
