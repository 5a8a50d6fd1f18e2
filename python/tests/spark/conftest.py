import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest


@pytest.fixture(scope="session")
def session(tmp_path_factory):
    import cluster

    session = cluster.start(tmp_path_factory.mktemp("spark"))
    yield session
    session.stop()


@pytest.fixture(scope="session")
def frame_of(session, tmp_path_factory):
    """Makes a DataFrame of a table, by way of a Parquet file."""

    def frame_of(table):
        path = tmp_path_factory.mktemp("frame") / "events.parquet"
        pq.write_table(table, path)
        return session.read.parquet(str(path))

    return frame_of


@pytest.fixture(scope="session")
def skewed():
    """Events on a plain clock, of which one sequence has half. Only its second event is an `install`."""
    draw = random.Random(1)
    rows = [{"device": "hub", "time": 0.0, "type": "ping"}, {"device": "hub", "time": 0.5, "type": "install"}]
    time = 1.0
    for number in range(40_000):
        time += draw.choice([0, 0.25, 1, 3])
        device = "hub" if number % 2 else f"device {number // 400}"
        rows.append({"device": device, "time": time, "type": draw.choice(["ping", "ping", "warning", "reset"])})
    return pa.Table.from_pylist(rows)
