# Written by python/generate.py from the definitions in src/session. Do not edit.
"""The types of the keywords that several calls share."""

from typing import Literal, TypedDict

from portent._types import Assignments, Deadlines, Duration, Names, Source, Time, Zone


class CommonOptions(TypedDict, total=False):
    model: str | None
    threads: int | None
    quiet: bool


class ReadingOptions(CommonOptions, total=False):
    time: Names | None
    steps: Names | None
    type: Names | None
    sequence: Names | None
    fold_names: bool
    attributes: Names | None
    sequence_attributes: Source | None
    sequence_key: Names | None
    table: str | None
    query: str | None
    sheet: str | None
    object_type: str | None
    encoding: str | None
    pattern: str | None
    message: str | None
    time_unit: Literal["s", "ms", "us", "ns", "julian", "excel", "webkit", "apple", "plain"] | None
    time_format: str | None
    timezone: Zone | None
    year: int | None
    day_first: bool
    month_first: bool
    decimal: Literal["point", "comma"] | None
    skip_bad: bool


class HistoryOptions(CommonOptions, total=False):
    history_time: Names | None
    history_type: Names | None
    history_sequence: Names | None
    skip_bad: bool
    sequence_attributes: Source | None
    table: str | None
    query: str | None
    sheet: str | None
    object_type: str | None
    encoding: str | None
    pattern: str | None
    message: str | None
    time_unit: Literal["s", "ms", "us", "ns", "julian", "excel", "webkit", "apple", "plain"] | None
    time_format: str | None
    timezone: Zone | None
    year: int | None
    day_first: bool
    month_first: bool
    decimal: Literal["point", "comma"] | None


class TrainingOptions(CommonOptions, total=False):
    until: Literal["pairwise", "credit", "fitted", "survival"] | None
    fresh: bool
    tail: Literal["open", "cut"] | None
    end: Names | None
    censor: Names | None
    use: Names | None
    ignore: Names | None
    hours: str | None
    holidays: Names | None
    sharpness: int | None
    shortest: Duration | None
    longest: Duration | None
    nodes: int | None
    prior: float | None
    learning_rate: float | None
    credit_mean: Literal["log", "arithmetic"] | None
    max_types: int | None
    seed: int | None
    checkpoint_every: int | None


class SavedOptions(CommonOptions, total=False):
    type: Names | None
    end: bool
    before: Names | None
    within: Duration | None
    deadline: Duration | None
    due: str | None
    deadline_by: Deadlines | None
    miss: bool
    why: bool
    all: bool
    open: bool
    where: Assignments | None
    show: Names | None
    horizon: Duration | None
    every: Duration | None
    sum: str | None
    backlog: bool
    group_by: str | None
    top: int | None


class ExportOptions(CommonOptions, total=False):
    key: Names | None
    replace: bool
    as_of: Time | None
    distinct: bool


class IngestOptions(ReadingOptions, ExportOptions, total=False):
    pass


class FitOptions(IngestOptions, TrainingOptions, total=False):
    pass


class SparkOptions(ReadingOptions, TrainingOptions, total=False):
    pass
