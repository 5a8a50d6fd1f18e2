"""Threads, processes, progress and Ctrl-C."""

import _thread
import contextlib
import io
import multiprocessing
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n"


def test_threads_share_a_model_and_their_number_changes_nothing(model):
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda threads: model.next(open=True, threads=threads), [1, 2, 3, None] * 2))
    assert all(answer.equals(answers[0]) for answer in answers)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="it needs a named pipe")
def test_python_runs_while_a_call_works(store, today, tmp_path):
    # The ingest can end only if this thread gets to write, which needs the GIL.
    os.mkfifo(tmp_path / "pipe")
    with ThreadPoolExecutor(1) as pool:
        ingest = pool.submit(store.ingest, tmp_path / "pipe")
        (tmp_path / "pipe").write_text(today.to_pandas().to_csv(index=False))
        assert ingest.result()["added"].to_pylist() == [100]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_can_ask(model):
    expected = model.next(open=True)
    child = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(model.next(open=True) != expected))
    child.start()
    child.join()
    assert child.exitcode == 0
    assert model.next(open=True).equals(expected)


class ImpatientTerminal(io.StringIO):
    """Presses Ctrl-C on seeing a stage of training under way."""

    def isatty(self):
        return True

    def write(self, text):
        written = super().write(text)
        if text.startswith(("\rpairwise [", "\rcredit [", "\rfitted [")):
            _thread.interrupt_main()
        return written


def test_a_terminal_shows_progress_and_after_ctrl_c_the_same_call_carries_on(store, events, model, monkeypatch):
    options = {"end": "closed", "use": ["priority", "team"]}
    store.ingest(events)
    terminal = ImpatientTerminal()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        # A fast machine would be done before the line of progress is first drawn.
        patch.setattr("portent._monitor._DELAY", 0)
        with pytest.raises(KeyboardInterrupt):
            store.train(checkpoint_every=1, quiet=False, **options)
    *_, drawn, cleared, rest = terminal.getvalue().split("\r")
    assert "% of " in drawn
    assert (cleared.strip(), rest) == ("", "")
    assert store.status()["stage"].to_pylist() != ["survival"]
    assert store.train(**options).next(open=True).equals(model.next(open=True))


def is_open(path):
    for descriptor in os.listdir("/proc/self/fd"):
        with contextlib.suppress(FileNotFoundError):
            if os.path.samefile(f"/proc/self/fd/{descriptor}", path):
                return True
    return False


@pytest.mark.skipif(sys.platform != "linux", reason="it looks for the open file in /proc")
def test_ctrl_c_stops_an_endless_query(store, today):
    def interrupt():
        while not is_open(store.path):
            time.sleep(0.01)
        _thread.interrupt_main()

    store.ingest(today)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(interrupt)
        with pytest.raises(KeyboardInterrupt):
            store.sql(ENDLESS)
    # A query that ran on in the background would keep the store open for ever.
    for _ in range(6000):
        if is_open(store.path):
            time.sleep(0.01)
    assert not is_open(store.path)
