"""The Spark jobs of training: cutting the events into shards, and each round over those."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.functions import col, floor, lit

from portent import _native
from portent._monitor import Monitor
from portent.spark import _events, _executors
from portent.spark._executors import Batches

# Results are merged on the executors, this many at a time, until the driver gets no more than this many.
_FAN_IN = 16

_SHARDS = pa.schema([("task", pa.int32()), ("position", pa.int64()), ("key", pa.float64()), ("bytes", pa.binary())])
_RESULTS = pa.schema([("task", pa.int32()), ("bytes", pa.binary())])
_SPARK_SHARDS = "task int, position long, key double, bytes binary"
_SPARK_RESULTS = "task int, bytes binary"


def cut(events: DataFrame, schema: bytes, partitions: int) -> DataFrame:
    """Return the events as shards, with a partition for each task."""

    def work(batches: Batches, monitor: Monitor) -> Batches:
        cutter = _native.Cutter(schema, _executors.task().partitionId())
        for batch in batches:
            yield from _as_batches(cutter.push(_executors.table([batch])), _SHARDS)
        yield from _as_batches(cutter.finish(), _SHARDS)

    shards = _executors.map_partitions(_events.by_sequence(events, partitions), work, _SPARK_SHARDS)
    # Sorting by key lets Spark's cache skip the shards that a round does not pick.
    return shards.repartitionById(partitions, "task").sortWithinPartitions("key")


def run(shards: DataFrame, round_: _native.Round, partitions: int) -> list[bytes]:
    """Run a round, and return its results in the order of their tasks."""
    shared = shards.sparkSession.sparkContext.broadcast(round_.message)

    def learn(batches: Batches, monitor: Monitor) -> Batches:
        for number, rows in groupby(_rows(batches), itemgetter(0)):
            task = _native.Task(shared.value, number, monitor)
            for _, shard in rows:
                task.add(shard, monitor)
            yield from _as_batches([(number, task.finish(monitor))], _RESULTS)

    def merge(batches: Batches, monitor: Monitor) -> Batches:
        for number, rows in groupby(_rows(batches), itemgetter(0)):
            merged = _native.merge(shared.value, [result for _, result in rows], monitor)
            yield from _as_batches([(number, merged)], _RESULTS)

    first, end = round_.keys
    picked = shards.where((col("key") >= first) & (col("key") < end))
    if round_.is_one_task:
        picked, partitions = picked.withColumn("task", lit(0)).repartition(1), 1
    results = _executors.map_partitions(_in_order(picked), learn, _SPARK_RESULTS)
    while partitions > _FAN_IN:
        partitions = -(-partitions // _FAN_IN)
        group = floor(col("task") / _FAN_IN).cast("int")
        grouped = results.select(group.alias("task"), col("task").alias("position"), "bytes")
        results = _executors.map_partitions(
            _in_order(grouped.repartitionById(partitions, "task")), merge, _SPARK_RESULTS
        )
    try:
        return [result for _, result in sorted(_rows(results.toArrow().to_batches()))]
    finally:
        shared.destroy()


def _in_order(frame: DataFrame) -> DataFrame:
    """Sums of floats depend on their order, which must therefore not be left to the shuffle."""
    return frame.sortWithinPartitions("task", "position").select("task", "bytes")


def _rows(batches: Batches) -> Iterator[tuple[int, bytes]]:
    for batch in batches:
        for task, content in zip(batch["task"], batch["bytes"], strict=True):
            yield task.as_py(), content.as_py()


def _as_batches(rows: list[tuple[int, bytes]] | list[tuple[int, int, float, bytes]], schema: pa.Schema) -> Batches:
    if rows:
        yield pa.record_batch([list(column) for column in zip(*rows, strict=True)], schema=schema)
