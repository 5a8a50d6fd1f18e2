"""Keywords take Python's values, and a wrong one is named."""

import inspect
import pickle
import runpy
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import portent

LATER = datetime(2024, 6, 1, 12, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    "duration", [timedelta(hours=36), pd.Timedelta("36h"), np.timedelta64(36 * 3600 * 10**9, "ns"), "1d 12h"]
)
def test_a_duration_is_text_or_any_timedelta(model, duration):
    assert model.next(within=duration).equals(model.next(within="36h"))


@pytest.mark.parametrize(
    "time",
    [
        LATER,
        LATER.replace(tzinfo=None),
        LATER.astimezone(ZoneInfo("Asia/Kolkata")),
        pd.Timestamp(LATER),
        np.datetime64("2024-06-01T12:30", "ns"),
        pa.scalar(LATER),
        "2024-06-01 12:30",
    ],
)
def test_a_time_is_text_or_any_datetime(model, time):
    assert model.next(at=time, top=np.int64(1))["now"].to_pylist() == [LATER]


def test_a_naive_time_is_in_the_zone_given(model):
    assert model.next(at=datetime(2024, 6, 1, 14, 30), timezone="Europe/Rome", top=1)["now"].to_pylist() == [LATER]


@pytest.mark.parametrize("kind", [list, set, np.array, pd.Series, pa.array, iter])
def test_several_names_are_any_collection(model, kind):
    answer = model.totals(type=kind(["opened", "closed"]))
    assert sorted(answer["type"].to_pylist()) == ["closed", "opened"]


@pytest.mark.parametrize(
    ("question", "keywords", "error", "message"),
    [
        ("next", {"histroy": 1}, TypeError, "'histroy'. Did you mean 'history'"),
        ("next", {"within": 5}, portent.UsageError, '`within`: "5" is not a duration'),
        ("next", {"within": timedelta(days=-1)}, portent.UsageError, "`within`: .* is not a duration"),
        ("next", {"at": pd.NaT}, portent.UsageError, "`at`: .* is not a time"),
        ("next", {"at": np.datetime64("NaT", "s")}, portent.UsageError, "`at`: .* is not a time"),
        ("next", {"top": 1.5}, portent.UsageError, '`top` cannot be "1.5"'),
        ("next", {"top": object()}, TypeError, "`top` cannot hold"),
        ("next", {"all": "no"}, portent.UsageError, "(?s)`all` .*True or False"),
        ("next", {"all": True, "sequence": "a"}, portent.UsageError, "`all` cannot be used with `sequence`"),
        ("next", {"sequence": ["a", "b"]}, portent.UsageError, "`sequence` cannot be a list"),
        ("next", {"if_": True}, portent.UsageError, "`if_` cannot be True"),
        ("next", {"history_type": "kind"}, portent.UsageError, "`history_type` does nothing without `history`"),
        ("next", {"timezone": "Mars"}, portent.UsageError, '`timezone` cannot be "Mars"'),
        ("next", {"threads": 0}, portent.UsageError, "`threads` cannot be 0"),
        ("next", {"model": "other"}, portent.UsageError, "`Store`"),
        ("outcome", {"type": []}, portent.UsageError, "`type` cannot be empty"),
        ("outcome", {"type": pd.DataFrame({"closed": [1]})}, TypeError, "`type` cannot be a table"),
        ("outcome", {"type": "closd"}, portent.DataError, 'nearest names are "closed"'),
    ],
)
def test_a_wrong_keyword_is_named(model, question, keywords, error, message):
    with pytest.raises(error, match=message):
        getattr(model, question)(**keywords)


def test_a_keyword_of_reading_with_nothing_to_read_warns(model):
    with pytest.warns(portent.PortentWarning, match="`day_first` does nothing without `history`"):
        model.next(day_first=True)


def test_fit_names_a_wrong_keyword_too(today):
    with pytest.raises(TypeError, match="Did you mean 'sequence'"):
        portent.fit(today, seqence="case_id")
    with pytest.raises(portent.UsageError, match="`end` cannot be True"):
        portent.fit(today, end=True)
    with pytest.raises(portent.UsageError, match="`day_first` cannot be used with `month_first`"):
        portent.fit(today, day_first=True, month_first=True)


def test_an_error_about_a_history_names_the_historys_keyword_and_survives_pickling(model, today):
    with pytest.raises(portent.UsageError, match='no column "kind"') as caught:
        model.next(history=today, history_type="kind")
    assert caught.value.fix.startswith("give `history_type` one of")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy), copy.code) == (portent.UsageError, str(caught.value), "usage")


def test_the_generated_files_are_current():
    for name, write in runpy.run_path(str(Path(__file__).parents[1] / "generate.py"))["FILES"].items():
        installed = Path(portent.__file__).with_name(name).read_text(encoding="utf-8")
        assert installed == write(), "run python/generate.py"


def test_every_call_has_a_docstring_that_names_each_parameter():
    methods = [member for kind in (portent.Model, portent.Store) for member in inspect.getmembers(kind, callable)]
    for name, call in [("fit", portent.fit), ("load", portent.load), ("Store", portent.Store), *methods]:
        if not name.startswith("_"):
            parameters = inspect.signature(call).parameters.keys() - {"self"}
            assert call.__doc__
            if len(parameters) > 2:
                assert [each for each in parameters if f"    {each}: " not in call.__doc__] == [], name
