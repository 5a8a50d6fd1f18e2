"""Training on Spark, beside training on one machine."""

import json
import logging
import signal
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyspark import TaskContext
from pyspark.sql.classic.dataframe import DataFrame

import portent
from portent import spark
from portent.spark import _rounds

OPTIONS = {"end": ["closed"], "use": ["priority", "team"], "partitions": 2, "quiet": True}


@pytest.fixture(scope="module")
def frame(frame_of, events):
    return frame_of(events)


@pytest.fixture(scope="module")
def fitted(frame):
    return spark.fit(frame, **OPTIONS)


def pairwise(model, history):
    """What M says of each sequence."""
    return (
        model.next(history=history, predictor="pairwise", all=True, top=0)
        .sort_by([("sequence", "ascending"), ("type", "ascending")])["probability"]
        .to_pylist()
    )


def test_the_model_is_as_good_as_that_of_one_machine(session, fitted, model, today):
    assert repr(fitted) == repr(model)
    assert pairwise(fitted, today) == pytest.approx(pairwise(model, today), abs=1e-5)

    later = portent.sample().slice(3000, 2000)
    alone = portent.Model.from_bytes(model.to_bytes(), quiet=True)
    losses = [own.evaluate(test=later, predictor="fitted")["type_log_loss"][0].as_py() for own in (fitted, alone)]
    assert losses[0] < 1.03 * losses[1]
    ours, theirs = (
        own.outcome(type="closed", within="5d", all=True, history=today).sort_by("sequence") for own in (fitted, alone)
    )
    gaps = [abs(a - b) for a, b in zip(ours["chance"].to_pylist(), theirs["chance"].to_pylist(), strict=True)]
    # On so small a log, two seeds on one machine differ by up to 0.08 for one sequence, and by 0.01 on average.
    assert max(gaps) < 0.12
    assert sum(gaps) / len(gaps) < 0.02
    assert session._jsparkSession.sharedState().cacheManager().isEmpty()


def test_a_task_that_fails_once_changes_nothing(frame, fitted, tmp_path, monkeypatch):
    map_in_arrow = DataFrame.mapInArrow
    jobs = []

    def map_and_fail(self, work, schema):
        jobs.append(work)
        # Reading, cutting, the survey, M, and two rounds of the fitted stage.
        marker = tmp_path / str(len(jobs)) if len(jobs) in (1, 2, 3, 5, 8, 9) else None

        def failing(batches):
            yield from work(batches)
            if marker and TaskContext.get().partitionId() == 0 and not marker.exists():
                marker.touch()
                raise OSError("a failure after the task has written its rows")

        return map_in_arrow(self, failing, schema)

    monkeypatch.setattr(DataFrame, "mapInArrow", map_and_fail)
    assert spark.fit(frame, **OPTIONS).to_bytes() == fitted.to_bytes()
    assert len(list(tmp_path.iterdir())) == 6


@pytest.mark.skipif(sys.platform == "win32", reason="it needs groups of processes")
def test_a_killed_driver_resumes_from_its_last_round(frame, fitted, events, tmp_path, caplog):
    pq.write_table(events, tmp_path / "events.parquet")
    line = [sys.executable, Path(__file__).with_name("killed_driver.py"), tmp_path, json.dumps(OPTIONS)]
    assert subprocess.run(line, start_new_session=True, check=False).returncode == -signal.SIGKILL

    checkpoint = tmp_path / "checkpoint"
    with pytest.raises(portent.DataError, match="was written for other events"):
        spark.fit(frame.replace("high", "low"), checkpoint=checkpoint, **OPTIONS)
    with caplog.at_level(logging.INFO, "portent.spark"):
        assert spark.fit(frame, checkpoint=checkpoint, **OPTIONS).to_bytes() == fitted.to_bytes()
    assert caplog.messages[0].startswith("fitted, round 4 of")


def test_m_is_exact_where_a_sequence_has_half_of_the_events(frame_of, skewed, monkeypatch, caplog):
    monkeypatch.setattr(_rounds, "_FAN_IN", 2)
    with caplog.at_level(logging.INFO, "portent.spark"):
        ours = spark.fit(frame_of(skewed), partitions=5, until="pairwise", quiet=True)
    theirs = portent.fit(skewed, until="pairwise", quiet=True)
    assert pairwise(ours, skewed) == pytest.approx(pairwise(theirs, skewed), abs=1e-5)
    # The five results were merged on the executors.
    assert [record.args["results"] for record in caplog.records] == [2, 2]


def test_bad_rows_and_outliers_are_treated_as_on_one_machine(frame_of, events, today):
    rows = events.to_pylist()
    rows[10]["activity"] = None
    rows[20]["timestamp"] = datetime(2204, 1, 1, tzinfo=UTC)
    table = pa.Table.from_pylist(rows, events.schema).rename_columns({"activity": "case.activity"})
    frame = frame_of(table)
    options = {"until": "pairwise", "attributes": "none", "end": "closed", "quiet": True}
    with pytest.raises(portent.DataError, match=r"partition 0 of the DataFrame.*11: the type.* is empty") as error:
        spark.fit(frame, **options)
    assert "`skip_bad`" in error.value.fix

    with pytest.warns(portent.PortentWarning) as warnings:
        ours = spark.fit(frame, skip_bad=True, **options)
    texts = [str(warning.message) for warning in warnings if warning.category is portent.PortentWarning]
    assert [text[:20] for text in texts] == ["Skipped 1 row that c", "1 event lies far aft"]
    with pytest.warns(portent.PortentWarning):
        theirs = portent.fit(table, skip_bad=True, **options)
    assert "2,998 events" in repr(ours)
    history = today.rename_columns({"activity": "case.activity"})
    assert pairwise(ours, history) == pytest.approx(pairwise(theirs, history), abs=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"partitions": 0}, "`partitions` cannot be 0"),
        ({"checkpoint": "s3://bucket/file"}, "`checkpoint` cannot be"),
        ({"sharpness": 99}, "`sharpness` is out of range"),
        ({"type": "kind"}, 'the DataFrame has no column "kind"'),
        ({"year": 2024}, "`year` does not work on Spark"),
    ],
)
def test_a_wrong_call_is_refused(frame, options, message):
    with pytest.raises(portent.UsageError, match=message):
        spark.fit(frame, quiet=True, **options)


def test_a_frame_of_the_wrong_kind_is_refused(frame, events):
    with pytest.raises(TypeError, match="must be a DataFrame of Spark"):
        spark.fit(events)
    with pytest.raises(TypeError, match=r"Use `portent\.spark`"):
        portent.fit(frame)
    with pytest.raises(portent.DataError, match="the DataFrame has no rows"):
        spark.fit(frame.limit(0))
