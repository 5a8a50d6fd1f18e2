"""The package's answers are the command's."""

import shlex
import subprocess
import sysconfig
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import portent
from portent._definitions import DEFINITIONS

pytestmark = pytest.mark.filterwarnings("ignore::portent.PortentWarning")

CALLS = [
    ("outcome --type closed --within 5d --all", {"type": "closed", "within": timedelta(days=5), "all": True}),
    ("outcome --end --deadline 14d --miss --top 3", {"end": True, "deadline": "14d", "miss": True, "top": 3}),
    ("outcome --type escalated --set priority=high", {"type": ["escalated"], "set": {"priority": "high"}}),
    ("totals --horizon 7d --type opened closed", {"horizon": "7d", "type": ("opened", "closed")}),
    ("totals --backlog --every 1d --group-by priority", {"backlog": True, "every": "1d", "group_by": "priority"}),
    ("value --reward closed=1 --discount-rate 10%", {"reward": {"closed": 1}, "discount_rate": "10%"}),
    ("drivers --type escalated --open", {"type": "escalated", "open": True}),
    ("next --open --if escalated", {"open": True, "if_": "escalated"}),
    ("next --at 2024-02-01T09:30:00Z --open", {"at": datetime(2024, 2, 1, 9, 30, tzinfo=UTC), "open": True}),
    ("next --history today.parquet --all --top 1", {"history": True, "all": True, "top": 1}),
    ("timeline --horizon 2d --paths 20", {"horizon": "2d", "paths": 20}),
    ("associations --cue opened", {"cue": "opened"}),
    ("explain --top 3", {"top": 3}),
    ("surprises --since 7d", {"since": timedelta(weeks=1)}),
    ("value --reward closed=1.5 escalated=-2", {"reward": {"closed": 1.5, "escalated": -2}}),
    ("simulate --paths 3 --seed 7", {"paths": 3, "seed": 7}),
    ("backtest --type closed --within 5d", {"type": "closed", "within": "5d"}),
    ("evaluate --test today.parquet --predictor fitted", {"test": True, "predictor": "fitted"}),
    ("attributes", {}),
    ("sql 'SELECT * FROM next_event() WHERE rank = 1'", {"query": "SELECT * FROM next_event() WHERE rank = 1"}),
]


def table_of(command, *words):
    command(*words, "-o", "answer.parquet").check_returncode()
    return pq.read_table(command.folder / "answer.parquet")


@pytest.mark.parametrize(("line", "keywords"), CALLS, ids=[line for line, _ in CALLS])
def test_a_model_of_a_frame_answers_as_the_command_on_a_file(command, model, today, line, keywords):
    words = shlex.split(line)
    keywords = {name: today if name in ("history", "test") else value for name, value in keywords.items()}
    answer = getattr(model, words[0])(**keywords)
    assert answer.num_rows > 0
    assert answer.equals(table_of(command, *words))


def test_every_question_is_compared():
    compared = {line.split()[0] for line, _ in CALLS} | {"track"}
    assert compared >= {question["name"] for question in DEFINITIONS["questions"]}


def test_track_gives_the_commands_record(command, events, today, store, tmp_path):
    store.ingest(events)
    store.add_question("soon", "outcome", type="closed", within="1d")
    store.train(end=["closed"])
    store.ingest(today)
    store.train()
    record = store.track(dates=True)
    assert record.num_rows == 2
    assert record.equals(table_of(command, "track", "--dates", "--db", str(tmp_path / "portent.db")))


def test_the_saved_file_is_that_of_export(command, model, tmp_path):
    command("export", "-o", "desk.portent").check_returncode()
    model.save(tmp_path / "desk.portent")
    assert (tmp_path / "desk.portent").read_bytes() == (command.folder / "desk.portent").read_bytes()


def test_a_loaded_model_answers_as_the_command_does_from_a_model_file(command, today):
    command("export", "-o", "desk.portent").check_returncode()
    expected = table_of(command, "outcome", "--end", "--model-file", "desk.portent", "--history", "today.parquet")
    assert portent.load(command.folder / "desk.portent").outcome(end=True, history=today).equals(expected)


def test_a_store_of_the_command_gives_its_status_graph_and_report(command):
    store = portent.Store(command.folder / "portent.db", quiet=True)
    assert store.status().equals(table_of(command, "status"))
    assert store.models().equals(table_of(command, "models"))
    assert store.relations().equals(table_of(command, "sql", "--list"))
    assert store.associations(graph="dot") == command("associations", "--graph", "dot").stdout
    assert store.report(title="Desk").html == command("report", "--title", "Desk").stdout


def test_the_installed_script_is_the_command(tmp_path):
    def run(*words):
        script = Path(sysconfig.get_path("scripts")) / "portent"
        return subprocess.run([script, *words], cwd=tmp_path, capture_output=True, text=True, check=False)

    assert run("--version").stdout == f"portent {portent.__version__}\n"
    assert run("nxt").returncode == 2
    failed = run("status", "--db", "none.db")
    assert (failed.returncode, failed.stderr.splitlines()[0]) == (1, "error: there is no store at none.db")
