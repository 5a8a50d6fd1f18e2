"""What every function that runs on an executor needs: Arrow in, and warnings and errors back to the driver."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

import pyarrow as pa
from pyspark import TaskContext
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame
from pyspark.sql.types import StructType

from portent import _native
from portent._errors import DataError, Error, UsageError
from portent._monitor import Monitor

Batches: TypeAlias = Iterator[pa.RecordBatch]

# Spark hands the driver only a failed task's traceback, so an error travels in a line of that.
_MARK = "portent's error: "


def map_partitions(
    frame: DataFrame, work: Callable[[Batches, Monitor], Batches], schema: StructType | str
) -> DataFrame:
    """Run `work` on each partition's batches, with as many threads as Spark gives a task."""

    def run(batches: Batches) -> Batches:
        try:
            yield from work(batches, Monitor(task().cpus(), quiet=True, has_store=False))
        except Error as error:
            error.add_note(_MARK + json.dumps([error.message, error.fix, error.code]))
            raise

    return frame.mapInArrow(run, schema)


@contextmanager
def own_errors() -> Iterator[None]:
    """Raise an executor's `portent.Error` as itself, and not as a failure of Spark."""
    try:
        yield
    except PySparkException as failure:
        found = re.search(f"{_MARK}(\\[.*\\])", str(failure))
        if found is None:
            raise
        message, fix, code = json.loads(found[1])
        raise (UsageError if code == "usage" else DataError)(message, fix, code) from None


def task() -> TaskContext:
    """Return the task that is running."""
    context = TaskContext.get()
    if context is None:
        raise RuntimeError("this runs only on an executor")
    return context


def table(batches: list[pa.RecordBatch], name: str = "the events") -> _native.Table:
    """Return some batches as the extension takes them."""
    rows = pa.Table.from_batches(batches)
    # Spark can be set to send large strings, and sorted events are read as plain ones.
    fields = [field.with_type(pa.string()) if field.type == pa.large_string() else field for field in rows.schema]
    return _native.Table(rows.cast(pa.schema(fields)), name)
