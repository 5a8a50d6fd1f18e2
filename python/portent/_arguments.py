"""Python's values as the text that would follow a flag."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Set
from datetime import date, timedelta, timezone, tzinfo
from numbers import Number
from typing import TYPE_CHECKING, Any
from uuid import UUID

from portent import _definitions, _tables
from portent._errors import UsageError

if TYPE_CHECKING:
    from portent._native import Table, _Keywords


def keywords(given: Mapping[str, object], sources: list[Table | str] | None = None) -> _Keywords:
    """Return the keywords that are not `None`, and the sources to read, as the extension takes them."""
    pairs: _Keywords = [("source", sources)] if sources else []
    pairs += [(name.removesuffix("_"), _value(name, value)) for name, value in given.items() if value is not None]
    return pairs


def _value(name: str, value: object) -> bool | list[str] | Table | str:
    if name in _definitions.sources():
        return _tables.source(value, f"the table of `{name}`")
    value = _plain(value)
    if isinstance(value, bool):
        return value
    if hasattr(type(value), "columns") or hasattr(type(value), "column_names"):
        raise TypeError(f"`{name}` cannot be a table")
    if name == "deadline_by" and isinstance(value, Mapping):
        match list(value.items()):
            case [(attribute, Mapping() as deadlines)]:
                return [_text(name, attribute), *_pairs(name, deadlines)]
        raise TypeError('`deadline_by` must give one attribute its deadlines, as in {"priority": {"high": "4h"}}')
    if isinstance(value, Mapping):
        return _pairs(name, value)
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        texts = [_text(name, item) for item in value]
        return sorted(texts) if isinstance(value, Set) else texts
    return [_text(name, value)]


def _pairs(name: str, pairs: Mapping[Any, object]) -> list[str]:
    """Return each pair as KEY=VALUE. In `where`, a key may have several values, and `None` is no value."""
    texts = []
    for key, item in pairs.items():
        items = list(item) if name == "where" and isinstance(item, list | tuple | Set) else [item]
        if not items:
            raise UsageError(f"`where` gives {key!r} no values", "give it one, or leave it out")
        texts += [f"{_text(name, key)}={'' if name == 'where' and own is None else _text(name, own)}" for own in items]
    return texts


def _plain(value: Any) -> object:
    """Return a scalar of pyarrow or NumPy as Python's own."""
    if hasattr(type(value), "as_py"):
        return value.as_py()
    if type(value).__module__ != "numpy" or value.ndim > 0:
        return value
    # In nanoseconds, NumPy would give a time or a duration as a bare integer.
    unit = {"M": "datetime64[us]", "m": "timedelta64[us]"}.get(value.dtype.kind)
    plain = (value.astype(unit) if unit else value).item()
    return "NaT" if plain is None else plain


def _text(name: str, value: object) -> str:
    match _plain(value):
        case bool() as flag:
            return "true" if flag else "false"
        case str() as text:
            return text
        # A column of whole numbers turns into floats when one is missing, and 3.0 must still name the sequence 3.
        case float() as number if number.is_integer():
            return str(int(number))
        case Number() | UUID() as other:
            return str(other)
        case timedelta() as duration:
            return f"{duration.total_seconds():.6f}s"
        case date() as time:
            return time.isoformat()
        case timezone() as offset:
            return str(timezone(offset.utcoffset(None))).removeprefix("UTC") or "UTC"
        case tzinfo() as zone:
            return str(zone)
        case os.PathLike() as path:
            return _tables.path(path)
        case other:
            raise TypeError(f"`{name}` cannot hold a value of type {type(other).__name__}")
