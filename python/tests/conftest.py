import os
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

import portent


@pytest.fixture(scope="session")
def events():
    """The first months of the sample log."""
    return portent.sample().slice(0, 3000)


@pytest.fixture(scope="session")
def today():
    """The events that follow those."""
    return portent.sample().slice(3000, 100)


@pytest.fixture(scope="session")
def model(events):
    return portent.fit(events.to_pandas(), end=["closed"], use=["priority", "team"], quiet=True)


@pytest.fixture(scope="session")
def command(tmp_path_factory, events, today):
    """Runs the command in a folder whose store has learned the same events from a Parquet file."""
    folder = tmp_path_factory.mktemp("command")
    pq.write_table(events, folder / "events.parquet")
    pq.write_table(today, folder / "today.parquet")

    def run(*words):
        environment = {name: value for name, value in os.environ.items() if name != "PORTENT_DB"}
        line = [sys.executable, "-m", "portent", *words]
        return subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True, check=False)

    run.folder = folder
    run("ingest", "events.parquet").check_returncode()
    run("train", "--end", "closed", "--use", "priority,team").check_returncode()
    return run


@pytest.fixture
def store(tmp_path):
    return portent.Store(tmp_path / "portent.db", quiet=True)
