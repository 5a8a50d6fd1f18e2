"""Score remaining time and attributes beside their peers, and print the tables of docs/benchmarks.md.

DATA holds the folders `logs` and `cases`, each with one folder a log. The peers of trees.py are fitted on every run.
"""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

import peers
import trees
from measure import Portent, default_binary, print_scores
from peers import DAY


class Log:
    """All of a log's events, as its files hold them (`rows`) and as the peers read them (`events`)."""

    def __init__(self, folder: Path) -> None:
        self.rows, self.events = pd.concat(peers.read(folder), ignore_index=True), peers.load(folder)
        times = self.rows["time"]
        self.is_calendar = times.dtype.kind == "M"
        self.seconds = (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds() if self.is_calendar else times

    def time(self, second: float) -> str:
        return str(pd.Timestamp(second, unit="s", tz="UTC").isoformat() if self.is_calendar else second)

    def duration(self, days: int) -> str:
        return f"{days}d" if self.is_calendar else str(days * DAY)


class Bench:
    def __init__(self, binary: Path, data: Path, flags: list[str]) -> None:
        self.binary, self.data, self.flags = binary, data, flags
        # The seconds that the latest training took.
        self.training = 0.0

    @contextmanager
    def trained(self, source: Path, *flags: str, question: Sequence[str] = ()) -> Iterator[Portent]:
        with tempfile.TemporaryDirectory() as folder:
            portent = Portent(self.binary, Path(folder) / "log.db")
            portent.cost("ingest", source)
            if question:
                portent.cost("questions", *question)
            self.training = portent.cost("train", *flags, *self.flags).wall
            yield portent

    @contextmanager
    def trained_until(self, log: Log, cut: float, *question: str) -> Iterator[Portent]:
        """A store that holds the whole log, with a model that has learned only the events up to the cut.

        `question` is a call of the verb `questions`, which is made before the training.
        """
        with tempfile.TemporaryDirectory() as folder:
            early, late = Path(folder) / "early.parquet", Path(folder) / "late.parquet"
            log.rows[log.seconds <= cut].to_parquet(early, index=False)
            log.rows[log.seconds > cut].to_parquet(late, index=False)
            with self.trained(early, "--tail", "open", question=question) as portent:
                portent.cost("ingest", late)
                yield portent

    def cases(self) -> None:
        errors, losses = {}, {}
        for name in ("helpdesk", "sepsis", "permits", "loans"):
            folder = self.data / "cases" / name
            with self.trained(folder / "train.parquet") as portent:
                test = ("evaluate", "--test", str(folder / "test.parquet"))
                loss = portent.rows(*test, "--predictor", "fitted")[0]["type_log_loss"]
                baseline, score = portent.rows(*test, "--remaining")
            events = peers.load(folder)
            ours, theirs, inner = score["mae"] / DAY, trees.remaining_error(events), score["inner_mae"] / DAY
            errors[name] = [ours, theirs, baseline["mae"] / DAY, score["coverage_80"], inner]
            losses[name] = [loss, trees.next_type_loss(events, True), trees.next_type_loss(events, False)]
        print_scores(["Log", "Error: portent", "LightGBM", "Median by last type", "Coverage", "`inner_mae`"], errors, 2)
        print_scores(["Log", "Log loss: portent", "LightGBM", "LightGBM without attributes"], losses, 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--portent", type=Path, default=default_binary())
    parser.add_argument("--train", default="", help="flags of `portent train`, such as --train='--nodes 2'")
    args = parser.parse_args()
    Bench(args.portent, args.data, args.train.split()).cases()


if __name__ == "__main__":
    main()
