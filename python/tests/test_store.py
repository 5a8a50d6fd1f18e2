"""A store, from day to day."""

import os
import pickle
from datetime import date, timedelta

import pandas as pd
import pytest

import portent

QUICK = {"until": "pairwise", "end": "closed"}


def count(store):
    return store.status()["events"][0].as_py()


def test_a_store_learns_each_days_new_events(store, events):
    store.ingest(events.slice(0, 1000))
    first = store.train(**QUICK)
    assert first.next().equals(store.next())
    [row] = store.ingest(events.slice(900, 200)).to_pylist()
    assert (row["read"], row["added"]) == (200, 100)
    with pytest.warns(portent.PortentWarning, match=r"behind the log by 100 events. `train\(\)`") as warned:
        store.next()
    assert warned[0].message.code == "stale"
    with pytest.warns(portent.PortentWarning, match="behind the log"):
        store.sql("SELECT count(*) FROM next_event()")
    assert "1,100 events" in repr(store.train(**QUICK))


def test_a_later_table_corrects_and_removes_rows(store, events):
    frame = events.slice(0, 100).to_pandas().assign(row=range(100))
    store.ingest(frame, key="row")
    frame.loc[5, "row"] = 100
    now = frame.select_dtypes("datetimetz").max().max() + pd.Timedelta(minutes=1)
    [row] = store.ingest(frame, replace=True, as_of=now).to_pylist()
    assert (row["added"], row["removed"]) == (1, 1)
    store.train(until="pairwise", end="none")
    assert store.next(top=1)["now"].to_pylist() == [now]


def test_a_model_never_answers_with_a_later_one(store, events):
    store.ingest(events.slice(0, 1000))
    first = store.train(**QUICK)
    before = first.next(history=events.slice(0, 50))
    store.train(fresh=True, prior=100, **QUICK)
    assert not store.next(history=events.slice(0, 50)).equals(before)
    assert first.next(history=events.slice(0, 50)).equals(before)
    with pytest.raises(portent.DataError, match="has changed") as caught:
        first.next()
    assert caught.value.code == "stale"
    with pytest.raises(portent.DataError, match="has changed"):
        first.sql("SELECT * FROM next_event()")


def test_a_store_sees_what_another_has_trained_and_can_be_pickled(store, events):
    store.ingest(events.slice(0, 1000))
    store.train(**QUICK)
    before = store.next()
    other = pickle.loads(pickle.dumps(store))
    other.train(fresh=True, prior=100, **QUICK)
    assert store.next().equals(other.next())
    assert not store.next().equals(before)


def test_models_are_named_exported_and_removed(store, events, tmp_path):
    store.ingest(events.slice(0, 500))
    trial = store.train(model="trial", **QUICK)
    assert store.models()["model"].to_pylist() == ["trial"]
    assert store.next(model="trial").equals(portent.Store(store.path, model="trial").next())
    store.export(tmp_path / "trial.portent", model="trial")
    assert (tmp_path / "trial.portent").read_bytes() == trial.to_bytes()
    with pytest.raises(portent.UsageError, match="left as it is"):
        trial.save(store.path)
    store.remove_model("trial")
    assert store.models().num_rows == 0
    with pytest.raises(portent.DataError, match='no model named "trial"') as caught:
        store.remove_model("trial")
    assert caught.value.code == "not_found"


def test_run_tests_the_model_and_refuses_another_log(store, events):
    assert "Markov baseline" in repr(store.run(events.slice(0, 1000), **QUICK))
    with pytest.raises(portent.DataError, match="another log"):
        store.run(events.slice(2000), **QUICK)


def test_forget_takes_back_a_named_table_a_sequence_or_a_time(store, events):
    store.ingest(events.slice(0, 100), name="january")
    store.ingest(events.slice(100, 50), name="wrong")
    assert store.forget(source="wrong", dry_run=True)["events"].to_pylist() == [50]
    assert count(store) == 150
    store.forget(source="wrong")
    assert count(store) == 100
    store.forget(after=events["timestamp"][79])
    assert count(store) == 80
    cases = events["case_id"].to_pylist()[:80]
    store.forget(sequence=[cases[0]])
    assert count(store) == 80 - cases.count(cases[0])


@pytest.mark.parametrize("conditions", [{}, {"sequence": None}, {"sequence": [], "before": "2030-01-01"}])
def test_forget_never_takes_a_missing_condition_for_every_event(store, today, conditions):
    store.ingest(today)
    with pytest.raises(portent.UsageError, match="`sequence`"):
        store.forget(**conditions)
    assert count(store) == 100


def test_sql_joins_a_frame_and_cannot_write(store, today):
    store.ingest(today)
    case = today["case_id"][0].as_py()
    owners = pd.DataFrame({"sequence": [case], "region": ["north"]})
    joined = store.sql("SELECT DISTINCT sequence, region FROM events JOIN o USING (sequence)", attach={"o": owners})
    assert joined.to_pylist() == [{"sequence": case, "region": "north"}]
    with pytest.raises(portent.UsageError, match="2 queries"):
        store.sql("SELECT 1; SELECT 2")
    with pytest.raises(portent.Error):
        store.sql("DELETE FROM events")
    assert count(store) == 100


def test_only_an_ingest_creates_the_file_and_its_place_is_fixed(today, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store = portent.Store("here.db")
    monkeypatch.chdir(tmp_path.parent)
    store.ingest(today, dry_run=True)
    with pytest.raises(portent.DataError, match="there is no store"):
        store.next()
    assert os.listdir(tmp_path) == []
    store.ingest(today)
    assert os.listdir(tmp_path) == ["here.db"]


def test_a_saved_question_is_asked_by_name_of_the_store_and_of_its_model(tmp_path):
    events = portent.sample().to_pandas()
    store = portent.Store(tmp_path / "saved.db", quiet=True)
    store.ingest(events)
    limit = {"priority": {"high": timedelta(days=9), "*": "3mo"}}
    store.add_question("late", "outcome", type="closed", deadline_by=limit, where={"priority": ["high", "low"]})
    assert store.questions()["question"].to_pylist() == ["late"]
    with pytest.warns(portent.PortentWarning, match="last holiday is 2024-12-25"):
        model = store.train(end=["closed"], hours="Mon-Fri 09:00-17:00", holidays=[date(2024, 12, 25)])
    rows = store.outcome(question="late", show=["priority"], why=True).to_pandas()
    assert set(rows["priority"]) == {"high", "low"}
    assert rows["reasons"].notna().any()
    high = rows[rows["priority"] == "high"]
    assert ((high["due"] - high["now"]).dt.total_seconds() + high["age"]).round().eq(9 * 86400).all()
    served = portent.Model.from_bytes(model.to_bytes()).outcome(question="late", history=events).to_pandas()
    assert dict(zip(served["sequence"], served["chance"], strict=True)) == dict(
        zip(rows["sequence"], rows["chance"], strict=True)
    )
    assert store.track(name="late")["pending"].to_pylist() == [(rows["status"] == "pending").sum()]
    store.remove_question("late")
    assert store.questions().num_rows == 0
