"""A model: its files, its warnings and its looks."""

import copy
import gc
import html
import pickle
import tempfile
from datetime import timedelta

import pandas as pd
import pyarrow as pa
import pytest

import portent

MARKUP = '<img src=x onerror="alert(1)">'


def orders(first="placed"):
    """Each order is paid after 1 to 2 units of a plain clock, and shipped after 24."""
    steps = [
        (order, order + wait, name)
        for order in range(100)
        for wait, name in [(0, first), (1 + 0.618 * order % 1, "paid"), (24, "shipped")]
    ]
    return pd.DataFrame(steps, columns=["order_id", "time", "type"])


def test_a_model_on_a_plain_clock_takes_numbers_and_integer_ids():
    model = portent.fit(orders(), end="shipped")
    history = {"order_id": [5, 6], "time": [500, 500], "type": ["placed", "placed"]}
    [row] = model.next(history=history, sequence=5, within=10, top=1).to_pylist()
    assert (row["sequence"], row["type"]) == ("5", "paid")
    assert 1 < row["wait_median"] < 2
    with pytest.raises(portent.UsageError, match=r"`within`.*plain clock"):
        model.next(within=timedelta(hours=1))


def test_a_model_is_the_same_after_its_file_its_bytes_or_a_pickle(model, today, tmp_path):
    model.save(tmp_path / "desk.portent")
    expected = model.outcome(type="escalated", history=today)
    for again in (
        portent.load(str(tmp_path / "desk.portent")),
        portent.Model.from_bytes(model.to_bytes()),
        pickle.loads(pickle.dumps(model)),
    ):
        assert again.outcome(type="escalated", history=today).equals(expected)
        assert again.to_bytes() == model.to_bytes()
        with pytest.raises(portent.UsageError, match="needs `history`"):
            again.next()


def test_a_damaged_file_is_refused(model):
    with pytest.raises(portent.DataError, match="damaged"):
        portent.Model.from_bytes(model.to_bytes()[:-10])


def test_the_log_goes_with_the_last_copy_of_its_model_and_after_a_failure(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(portent.DataError, match="no type named"):
        portent.fit(orders(), end="lost")
    assert list(tmp_path.iterdir()) == []
    kept = copy.deepcopy(portent.fit(orders(), end="shipped", until="pairwise"))
    gc.collect()
    assert kept.sql("SELECT count(*) AS events FROM events").to_pydict() == {"events": [300]}
    del kept
    gc.collect()
    assert list(tmp_path.iterdir()) == []


def test_a_history_that_lacks_an_attribute_or_the_logs_column_warns(model, today):
    with pytest.warns(portent.PortentWarning, match='lack "priority"'):
        model.next(history=today.drop_columns("priority"))
    with pytest.warns(portent.PortentWarning, match='sequence came from "case_id".*`history_sequence`'):
        model.next(history=today.drop_columns("case_id"))


def test_a_question_beyond_the_log_warns_even_when_quiet():
    endless = {"device": [n % 5 for n in range(300)], "time": range(300), "type": ["a", "b", "c"] * 100}
    model = portent.fit(pa.table(endless), sequence="device", tail="cut", quiet=True)
    with pytest.warns(portent.PortentWarning, match="^The log can show only"):
        answer = model.outcome(type="a", within=100_000, all=True)
    assert b"Warning: The log can show only" in answer.schema.metadata[b"notes"]


def test_a_history_may_have_its_attributes_in_a_second_table(model, today):
    frame = today.to_pandas()
    frame = frame[frame["case_id"].isin(frame.dropna()["case_id"])]
    details = frame.dropna()[["case_id", "priority", "team"]]
    apart = model.next(history=frame[["case_id", "timestamp", "activity"]], sequence_attributes=details, all=True)
    assert apart.equals(model.next(history=frame, all=True))


def test_a_history_may_skip_bad_rows_but_not_have_another_clock(model, today):
    holed = pa.concat_tables([today, pa.Table.from_pylist([{"case_id": "a"}], today.schema)])
    with pytest.warns(portent.PortentWarning, match="Skipped 1 row"):
        assert model.next(history=holed, skip_bad=True).equals(model.next(history=today))
    with pytest.raises(portent.DataError, match=r"(?s)plain clock.*`time_unit`"):
        model.next(history=today.to_pandas().assign(timestamp=range(100)))


def test_notes_are_shown_unless_quiet_and_stay_with_the_answer(model, capsys):
    answer = model.next(within="1s")
    assert capsys.readouterr() == ("", "")
    assert answer.schema.metadata[b"title"].startswith(b"What comes next within 1s")
    model.next(within="1s", quiet=False)
    assert capsys.readouterr() == ("", answer.schema.metadata[b"notes"].decode() + "\n")


def test_names_stay_text_in_a_notebook():
    model = portent.fit(orders(first=MARKUP), end="shipped")
    assert "300 events" in repr(model)
    assert "&lt;img src=x" in model._repr_html_()
    report = model.report(title=MARKUP)
    assert "&lt;img src=x" in report.html
    assert "<img" not in model._repr_html_() + report.html + report._repr_html_()
    assert html.unescape(report._repr_html_().split('"')[1]) == report.html
