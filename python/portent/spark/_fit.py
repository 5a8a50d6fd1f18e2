"""Training on Spark."""

from __future__ import annotations

import logging
import math
import operator
import os
import time
from contextlib import ExitStack
from functools import reduce
from typing import Any, Unpack

from pyspark import StorageLevel
from pyspark.sql import Column, DataFrame, functions
from pyspark.sql.functions import col

from portent import _arguments, _native, _tables
from portent._definitions import takes
from portent._errors import DataError, UsageError
from portent._model import Model, refuse_name
from portent._monitor import Monitor
from portent._options import SparkOptions
from portent._types import Path
from portent.spark import _executors, _rounds
from portent.spark._events import Events, Reading

_LOG = logging.getLogger("portent.spark")
# The driver and the model hold every type's name.
_MOST_TYPES = 1_000_000
_MOST_PARTITIONS = 100_000


@takes("reading", "training")
def fit(
    frame: DataFrame, *, partitions: int | None = None, checkpoint: Path | None = None, **options: Unpack[SparkOptions]
) -> Model:
    """Learn a log on Spark's executors. The model holds no events, as one that was loaded holds none.

    The time, type and sequence columns are found from the first rows, and a note says which were chosen.

    Args:
        frame: The events, in any order.
        partitions: How many tasks learn side by side. The model depends on it, and not on the cluster [default: the
            square root of the events, over 100].
        checkpoint: A file on the driver, which is written after every round. The same call then resumes from it.
    """
    keywords: dict[str, Any] = {**options}
    refuse_name(keywords.pop("model", None))
    threads = keywords.pop("threads", None)
    quiet = keywords.pop("quiet", False)
    _check_partitions(partitions)
    file = None if checkpoint is None else _tables.path(checkpoint)
    saved = None if file is None else _read_checkpoint(file, keywords.get("fresh", False))
    with Monitor(threads, quiet, has_store=False) as monitor, _executors.own_errors(), ExitStack() as cached:
        events = Events(frame, Reading.of(frame, keywords, "reading"), None, monitor)
        cached.callback(events.shared.unpersist)
        training = _arguments.keywords(keywords)
        _native.Driver.check(events.reader, training)
        cached.callback(events.frame.persist(StorageLevel.DISK_ONLY).unpersist)
        learned, census = _count(events, monitor)
        partitions = operator.index(partitions or math.ceil(math.sqrt(census[0]) / 100))
        driver = _native.Driver(events.reader, training, census, partitions)
        if saved is not None:
            driver.resume(saved, monitor)
            monitor.note("Resuming from the last checkpoint.")
        shards = _rounds.cut(learned, driver.schema(), partitions).persist(StorageLevel.MEMORY_AND_DISK)
        cached.callback(shards.unpersist)
        while round_ := driver.round():
            monitor.progress(round_.name, "rounds", round_.done, round_.total)
            began = time.perf_counter()
            results = _rounds.run(shards, round_, partitions)
            driver.take(results, monitor)
            if file is not None:
                _native.write(file, driver.checkpoint())
            # The first round has put the shards in the cache.
            events.frame.unpersist()
            _log(round_, results, time.perf_counter() - began)
        return Model(driver.model(monitor), threads=threads, quiet=quiet)


def _check_partitions(partitions: Any) -> None:
    is_whole = hasattr(type(partitions), "__index__") and not isinstance(partitions, bool)
    if partitions is not None and not (is_whole and 1 <= partitions <= _MOST_PARTITIONS):
        raise UsageError(f"`partitions` cannot be {partitions!r}", f"give a whole number from 1 to {_MOST_PARTITIONS}")


def _read_checkpoint(file: str, is_fresh: bool) -> bytes | None:
    """Return the checkpoint to resume from, if there is one."""
    if "://" in file or os.path.isdir(file) or not os.path.isdir(os.path.dirname(file) or "."):
        raise UsageError(f"`checkpoint` cannot be {file!r}", "give a file in a folder that the driver has mounted")
    if is_fresh or not os.path.exists(file):
        return None
    try:
        with open(file, "rb") as source:
            return source.read()
    except OSError as cause:
        raise DataError(f"cannot read {file}: {cause.strerror}", "give another `checkpoint`") from cause


def _count(events: Events, monitor: Monitor) -> tuple[DataFrame, tuple[int, list[str], float, int]]:
    """Return the events that are no outliers, with their number, their types, their last time and a checksum."""
    frame = events.frame
    checksum = functions.bit_xor(functions.xxhash64(*(name for name in frame.columns if name != "row")))
    by_type = frame.groupBy("type").agg(functions.count("*"), checksum).limit(_MOST_TYPES + 1).toArrow()
    events.show_warnings(monitor)
    types, counts, checksums = (column.to_pylist() for column in by_type.columns)
    if len(types) > _MOST_TYPES:
        raise DataError(f"the log has more than {_MOST_TYPES:,} types", "choose another column with `type`")

    def extremes(order: Column) -> list[tuple[float, str, str]]:
        rows = frame.orderBy(order, "row").select("time", "sequence", "type").take(_native.EXTREMES)
        return [(row[0], row[1], row[2]) for row in rows]

    ends = extremes(col("time").asc()), extremes(col("time").desc())
    start, now = events.reader.span(sum(counts), ends, monitor)
    outliers = sum(event[0] < start for event in ends[0]) + sum(event[0] > now for event in ends[1])
    census = sum(counts) - outliers, sorted(types), now, reduce(operator.xor, checksums)
    return frame.where(col("time").between(start, now)), census


def _log(round_: _native.Round, results: list[bytes], seconds: float) -> None:
    figures = {
        "step": round_.name,
        "round": round_.done + 1,
        "rounds": round_.total,
        "seconds": seconds,
        "sent": len(round_.message),
        "results": len(results),
        "received": sum(map(len, results)),
    }
    _LOG.info(
        "%(step)s, round %(round)d of %(rounds)d: %(seconds).1f s, %(sent)d bytes broadcast, "
        "%(received)d collected in %(results)d results",
        figures,
    )
