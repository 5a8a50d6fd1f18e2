"""Asking a question of every sequence on Spark."""

from __future__ import annotations

from typing import Any, Literal

from pyspark.sql import DataFrame
from pyspark.sql.functions import col

from portent import _arguments, _native, _tables
from portent._errors import DataError, UsageError
from portent._model import Model
from portent._monitor import Monitor
from portent.spark import _events, _executors
from portent.spark._events import Events, Reading
from portent.spark._executors import Batches


def ask(
    model: Model,
    frame: DataFrame,
    question: Literal["next", "outcome", "timeline", "explain", "value", "simulate"],
    /,
    **options: Any,
) -> DataFrame:
    """Answer a question for each sequence of a frame, on Spark's executors.

    The rows are those of the model's own method with `history=frame` and `all=True`, in any order. `open=True` leaves
    out the sequences that are over, as `outcome` does by default. The frame is read once now, to find its last time,
    and again whenever the answer is used.

    Args:
        model: From `portent.fit`, `portent.spark.fit`, `portent.load` or a store.
        frame: Each sequence's whole past, in any order. It is read as the model's log was.
        question: The name of the method.
        options: That method's keywords.
    """
    if not isinstance(model, Model):
        raise TypeError(f"`model` must be a portent.Model, not {type(model).__name__}")
    if options.get("history") is not None:
        raise UsageError("the DataFrame is the `history`", "leave `history` out")
    threads = options.pop("threads", model.threads)
    quiet = options.pop("quiet", model.quiet)
    with Monitor(threads, quiet, has_store=False) as monitor, _executors.own_errors():
        events = Events(frame, Reading.of(frame, options, "history"), model._native, monitor)
        keywords = _arguments.keywords(options)
        at = _native.Asker(model._native, events.reader, question, keywords, None).at()
        past = events.frame if at is None else events.frame.where(col("time") <= at)
        latest = past.orderBy(col("time").desc(), col("row").desc()).limit(1).toArrow()
        events.show_warnings(monitor)
        if not latest.num_rows:
            raise DataError("the DataFrame has no event to ask about", "give it events, or a later `at`")
        now = latest["time"][0].as_py() if at is None else at

        # An answer for the latest event alone gives the columns, and finds a wrong keyword before any task does.
        trial = _native.Asker(model._native, events.reader, question, keywords, now)
        silent = Monitor(threads, quiet=True, has_store=False)
        trial.push(_executors.table(latest.to_batches()), silent)
        schema = _events.schema_of(frame, _tables.result(trial.finish(silent)[0]))
        for warning in silent.take_warnings():
            monitor.warn(warning)

    shared = events.shared

    def answer(batches: Batches, monitor: Monitor) -> Batches:
        asker = _native.Asker(*_events.open_shared(shared.value, monitor), question, keywords, now)
        for batch in batches:
            for rows in asker.push(_executors.table([batch]), monitor):
                yield from _tables.result(rows).to_batches()
        for rows in asker.finish(monitor):
            yield from _tables.result(rows).to_batches()

    return _executors.map_partitions(_events.by_sequence(past, None), answer, schema)
