"""A DataFrame's rows as events: the columns `sequence`, `time`, `type` and `row`, and then the attributes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pyarrow as pa
from pyspark.accumulators import AccumulatorParam
from pyspark.sql import DataFrame, functions
from pyspark.sql.classic.dataframe import DataFrame as ClassicDataFrame
from pyspark.sql.types import StructType

from portent import _arguments, _definitions, _native, _tables
from portent._errors import UsageError
from portent._monitor import Monitor
from portent.spark import _executors
from portent.spark._executors import Batches

if TYPE_CHECKING:
    from portent._native import _Keywords

# The columns are chosen on this many of the first rows, as those of a file are.
_SAMPLE_ROWS = 4000
# Rows are read about this many bytes at a time. Each call reads the sample again, so a chunk must be far larger.
_CHUNK_BYTES = 16 << 20
# At most this many of the executors' warnings are shown.
_WARNINGS = 3


@dataclass(frozen=True)
class Reading:
    """Everything that decides how rows are read, in a form that can be sent to the executors."""

    sample: pa.Table
    keywords: _Keywords

    @classmethod
    def of(cls, frame: DataFrame, keywords: dict[str, Any], group: str) -> Reading:
        """Take a sample of the frame, and take this group's keywords out of `keywords`."""
        if not isinstance(frame, DataFrame):
            raise TypeError(f"`frame` must be a DataFrame of Spark, not {type(frame).__name__}")
        if not isinstance(frame, ClassicDataFrame):
            raise UsageError("`portent.spark` does not work through Spark Connect", "use a classic session")
        if frame.isStreaming:
            raise UsageError("a stream has no end to learn or ask at", "use `spark.read`, not `spark.readStream`")
        names = [keyword["name"] for keyword in _definitions.GROUPS[group]]
        own = {name: keywords.pop(name) for name in names if name in keywords}
        if own.get("sequence_attributes") is not None:
            raise UsageError("`sequence_attributes` does not work on Spark", "join the two DataFrames")
        return cls(frame.limit(_SAMPLE_ROWS).toArrow(), _arguments.keywords(own))

    def reader(self, model: _native.Model | None, monitor: Monitor) -> _native.Reader:
        """Return a reader of a log to learn, or with a model, of a history to ask it about."""
        return _native.Reader(_native.Table(self.sample, "the DataFrame"), self.keywords, model, monitor)


class _FirstWarnings(AccumulatorParam[set[str]]):
    """Collects a few warnings in a set, so that running a task again does not change the result."""

    def zero(self, value: set[str]) -> set[str]:
        return set()

    def addInPlace(self, value1: set[str], value2: set[str]) -> set[str]:
        return set(sorted(value1 | value2)[: _WARNINGS + 1])


class Events:
    """A frame that the executors read as the sample was read. `frame` holds the events."""

    def __init__(self, rows: DataFrame, reading: Reading, model: _native.Model | None, monitor: Monitor) -> None:
        self.reader = reading.reader(model, monitor)
        context = rows.sparkSession.sparkContext
        self._warnings = warnings = context.accumulator(set[str](), _FirstWarnings())
        self.shared = shared = context.broadcast((reading, model and model.to_bytes()))
        names = rows.columns

        def read(batches: Batches, monitor: Monitor) -> Batches:
            reader = open_shared(shared.value, monitor)[1]
            monitor.take_warnings()
            partition = _executors.task().partitionId()
            first_event, passed = partition << 40, 0
            for chunk in _chunks(batch.rename_columns(names) for batch in batches):
                name = f"partition {partition} of the DataFrame" + (f" after its row {passed:,}" if passed else "")
                events = _tables.result(reader.read(_executors.table(chunk, name), first_event, monitor))
                first_event += events.num_rows
                passed += sum(batch.num_rows for batch in chunk)
                warnings.add(set(monitor.take_warnings()))
                yield from events.to_batches()

        none = self.reader.read(_native.Table(reading.sample.slice(0, 0), "no rows"), 0, monitor)
        # Spark takes the columns by name, and would read a dot in one as a path.
        numbered = rows.toDF(*(f"column_{index}" for index in range(len(names))))
        self.frame = _executors.map_partitions(numbered, read, schema_of(rows, _tables.result(none)))

    def show_warnings(self, monitor: Monitor) -> None:
        """Pass on what the executors have said of the rows that they have read so far."""
        texts = sorted(self._warnings.value)
        for text in texts[:_WARNINGS]:
            monitor.warn(text)
        if len(texts) > _WARNINGS:
            monitor.warn("Other parts of the DataFrame gave warnings too.")


def open_shared(shared: tuple[Reading, bytes | None], monitor: Monitor) -> tuple[Any, _native.Reader]:
    """Return the model, if there is one, and the reader, on an executor."""
    reading, content = shared
    model = None if content is None else _native.Model.from_bytes(content)
    return model, reading.reader(model, monitor)


def _chunks(batches: Batches) -> Iterator[list[pa.RecordBatch]]:
    chunk: list[pa.RecordBatch] = []
    size = 0
    for batch in batches:
        chunk.append(batch)
        size += batch.nbytes
        if size >= _CHUNK_BYTES:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def schema_of(frame: DataFrame, table: pa.Table) -> StructType:
    """Return Spark's schema for a table's columns."""
    return frame.sparkSession.createDataFrame(table.slice(0, 0)).schema


def by_sequence(events: DataFrame, partitions: int | None) -> DataFrame:
    """Put each sequence in one partition, in order of time. Spark sorts on disk what does not fit in memory."""
    divided = events.repartition("sequence") if partitions is None else events.repartition(partitions, "sequence")
    # Ids often follow time. In the order of their hashes, any run of sequences is a fair sample.
    return divided.sortWithinPartitions(functions.xxhash64("sequence"), "sequence", "time", "row")
