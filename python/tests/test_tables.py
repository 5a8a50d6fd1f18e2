"""Each library's tables are read as the events that they hold."""

import uuid
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import portent

TIMES = [datetime(2024, 3, 1, 9) + timedelta(hours=5 * row, microseconds=row) for row in range(12)]
CASES = [7, 8, 9] * 4
TYPES = [name for name in ("opened", "replied", "replied", "closed") for _ in range(3)]
EXPECTED = sorted(zip(map(str, CASES), (time.replace(tzinfo=UTC) for time in TIMES), TYPES, strict=True))


def frame(**changes):
    return pd.DataFrame({"case_id": CASES, "time": TIMES, "activity": TYPES}).assign(**changes)


def stored(store):
    return sorted(tuple(row.values()) for row in store.sql("SELECT sequence, time, type FROM events").to_pylist())


def attributes(store):
    return store.sql("SELECT * FROM event_details ORDER BY time").drop_columns(["sequence", "time", "type"]).to_pydict()


def in_rome(frame):
    return frame["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Rome")


def sliced():
    table = pa.table(frame())
    return pa.concat_tables([table, table]).combine_chunks().slice(5, 12)


def encoded_in_chunks():
    table = pa.table(frame())
    chunks = [pa.array(TYPES[:4]).dictionary_encode(), pa.array(TYPES[4:]).dictionary_encode()]
    return table.set_column(2, "activity", pa.chunked_array(chunks))


TABLES = {
    "naive": frame,
    "zoned": lambda: frame(time=in_rome),
    "nanoseconds": lambda: frame().astype({"time": "datetime64[ns]"}),
    "text": lambda: frame().astype(str),
    "objects": lambda: frame().astype(object),
    "categoricals": lambda: frame().astype("category"),
    "nullable": lambda: frame().convert_dtypes(),
    "backed by arrow": lambda: frame().convert_dtypes(dtype_backend="pyarrow"),
    "ids as floats": lambda: frame().astype({"case_id": float}),
    "ids of mixed types": lambda: frame(case_id=pd.Series([7, "8", 9] * 4, dtype=object)),
    "sparse": lambda: frame().astype({"case_id": pd.SparseDtype(int, 7)}),
    "time in the index": lambda: frame().set_index("time"),
    "time in an index with no name": lambda: frame().set_index("time").rename_axis(None),
    "index that repeats a column": lambda: frame().set_index("time", drop=False),
    "two levels of index": lambda: frame().set_index(["case_id", "time"]),
    "shuffled": lambda: frame().sample(frac=1, random_state=0),
    "periods": lambda: frame(time=lambda frame: frame["time"].dt.to_period("us")),
    "polars": lambda: pl.from_pandas(frame()),
    "polars categorical": lambda: pl.from_pandas(frame()).cast({"activity": pl.Categorical}),
    "polars enum": lambda: pl.from_pandas(frame()).cast({"activity": pl.Enum(sorted(set(TYPES)))}),
    "polars wide integers": lambda: pl.from_pandas(frame()).cast({"case_id": pl.Int128}),
    "polars objects": lambda: pl.from_pandas(frame()).with_columns(activity=pl.Series(TYPES, dtype=pl.Object)),
    "polars lazy": lambda: pl.from_pandas(frame()).lazy().filter(pl.col("case_id") > 0),
    "pyarrow": lambda: pa.table(frame()),
    "pyarrow batch": lambda: pa.RecordBatch.from_pandas(frame()),
    "pyarrow reader": lambda: pa.table(frame()).to_reader(max_chunksize=5),
    "pyarrow slice": sliced,
    "pyarrow dictionaries": encoded_in_chunks,
    "duckdb": lambda: duckdb.from_df(frame()).filter("case_id > 0"),
    "dictionary": lambda: {"case_id": CASES, "time": TIMES, "activity": TYPES},
    "list of frames": lambda: [frame().iloc[:7], frame().iloc[7:]],
}


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_a_table_gives_its_events_and_no_attribute(store, make):
    store.ingest(make())
    assert stored(store) == EXPECTED
    assert attributes(store) == {}


def test_a_path_is_read_as_the_command_reads_it(store, tmp_path):
    frame().to_csv(tmp_path / "log.csv", index=False)
    assert store.ingest(tmp_path / "log.csv")["added"].to_pylist() == [12]
    assert stored(store) == EXPECTED
    assert store.ingest(frame())["added"].to_pylist() == [0]


def test_a_table_longer_than_a_slice_keeps_every_row(store):
    rows = np.arange(10_000)
    table = pa.table({"case_id": rows % 50, "time": rows, "step": pa.array(["a", "b"] * 5000).dictionary_encode()})
    store.ingest(table, type="step")
    answer = store.sql("SELECT type, count(*) AS events, max(time) AS last FROM events GROUP BY type ORDER BY type")
    assert answer.to_pydict() == {"type": ["a", "b"], "events": [5000, 5000], "last": [9998, 9999]}


def test_columns_may_be_numbered_or_nested(store, tmp_path):
    store.ingest(frame().set_axis([0, 1, 2], axis="columns"), sequence=0, time=1, type=2)
    assert stored(store) == EXPECTED
    nested = portent.Store(tmp_path / "nested.db")
    nested.ingest(frame(activity=[{"name": name} for name in TYPES], tags=[["a"]] * 12), type="activity.name")
    assert stored(nested) == EXPECTED
    assert attributes(nested) == {}


def test_datetimes_among_dates_keep_their_time_of_day(store):
    store.ingest(frame(time=pd.Series([date(2024, 3, 1), *TIMES[1:]], dtype=object)))
    assert stored(store)[1:] == EXPECTED[1:]


def test_naive_datetimes_among_zoned_ones_are_not_taken_for_utc(store):
    mixed = frame(time=pd.Series([TIMES[0].replace(tzinfo=ZoneInfo("Asia/Tokyo")), *TIMES[1:]], dtype=object))
    with pytest.raises(portent.Error, match="timezone"):
        store.ingest(mixed)


def test_ids_keep_every_digit(store):
    ids = [2**70 + 1, 2**70 + 2, uuid.UUID(int=3)]
    store.ingest(frame(case_id=pd.Series(ids * 4, dtype=object)))
    assert {row[0] for row in stored(store)} == set(map(str, ids))


def test_missing_values_of_attributes_stay_missing(store):
    store.ingest(frame(amount=[1.5, np.nan, 2.5] * 4, team=pd.Categorical(["a", None, "b"] * 4), empty=None))
    kept = attributes(store)
    assert kept["amount"] == [1.5, None, 2.5] * 4
    assert kept["team"] == ["a", None, "b"] * 4


def test_bins_are_read_as_their_labels(store):
    store.ingest(frame(size=pd.cut([1, 5, 9] * 4, [0, 4, 10])))
    assert attributes(store)["size"] == ["(0, 4]", "(4, 10]", "(4, 10]"] * 4


@pytest.mark.parametrize("column", ["case_id", "time", "activity"])
def test_a_missing_value_of_a_role_is_refused_or_skipped_with_a_warning(store, column):
    holed = frame()
    holed[column] = holed[column].mask(holed.index == 4)
    with pytest.raises(portent.DataError, match=f'(?s)row 5: .*"{column}", is empty.*`skip_bad`'):
        store.ingest(holed)
    with pytest.warns(portent.PortentWarning, match="(?s)Skipped 1 row.*row 5") as caught:
        store.ingest(holed, skip_bad=True)
    assert caught[0].filename == __file__
    assert len(stored(store)) == 11


@pytest.mark.parametrize("zone", ["Europe/Rome", ZoneInfo("Europe/Rome"), timezone(timedelta(hours=1))])
def test_naive_times_are_in_the_zone_given_and_the_store_remembers_it(store, zone):
    local = frame(time=lambda frame: in_rome(frame).dt.tz_localize(None))
    store.ingest(local.iloc[:6], timezone=zone)
    store.ingest(local.iloc[6:])
    assert stored(store) == EXPECTED


def test_a_note_says_that_a_columns_zone_is_not_the_logs(store, capsys):
    store.ingest(frame(time=in_rome), quiet=False, dry_run=True)
    assert '`timezone="Europe/Rome"` changes that' in capsys.readouterr().err
    store.ingest(frame(time=in_rome), quiet=False, timezone="Europe/Rome")
    assert "changes that" not in capsys.readouterr().err


def test_a_second_table_gives_the_attributes_of_sequences(store):
    owners = pd.DataFrame({"case_id": [7, 8, 9], "region": ["north", "south", "north"]}).set_index("case_id")
    store.ingest(frame(), sequence_attributes=owners)
    store.ingest(sequence_attributes=pl.DataFrame({"id": [7, 8, 9], "plan": ["a", "a", "b"]}), sequence_key="id")
    assert attributes(store) == {"region": ["north", "south", "north"] * 4, "plan": ["a", "a", "b"] * 4}


def test_the_rows_of_two_wide_tables_are_never_one_sequence(store):
    wide = pd.DataFrame({"placed": TIMES[:6], "shipped": TIMES[6:]})
    store.ingest(wide.iloc[:3], steps=["placed", "shipped"])
    with pytest.raises(portent.UsageError, match="`name`"):
        store.ingest(wide.iloc[3:])
    store.ingest(wide.iloc[3:], name="later")
    assert store.status()["sequences"].to_pylist() == [6]


@pytest.mark.parametrize(
    ("table", "error", "message"),
    [
        (pd.DataFrame(), portent.DataError, "has no rows"),
        (frame().iloc[:0], portent.DataError, "has no rows"),
        (pl.DataFrame(), portent.DataError, "has no rows"),
        (frame().drop(columns="time"), portent.Error, "`time`"),
        (frame().set_axis(["a", "time", "a"], axis="columns"), portent.DataError, 'two columns named "a"'),
        (frame()["time"], portent.DataError, "give a table"),
        ({"time": [1, 2], "type": ["a"]}, portent.DataError, "cannot read the table"),
        ([], portent.UsageError, "no source"),
        ([{"time": 1}], TypeError, "Make a table of rows"),
        (np.zeros((3, 3)), TypeError, "not numpy.ndarray"),
        (None, TypeError, "not NoneType"),
    ],
)
def test_what_is_no_log_is_refused(table, error, message):
    with pytest.raises(error, match=message):
        portent.fit(table)
