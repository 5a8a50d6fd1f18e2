"""Score outcomes, remaining time, attributes and totals beside their peers, and print the tables of docs/benchmarks.md.

DATA holds the folders `logs` and `cases`, each with one folder a log. The peers of trees.py are fitted on every run.
"""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import peers
import trees
from measure import Portent, default_binary, print_scores
from peers import DAY

WEEK = 7 * DAY


@dataclass(frozen=True)
class Question:
    """Will an event of this type come within so many days?"""

    log: str
    type: str
    within_days: int
    # A sequence is asked about only if it had an event within so many days.
    active_days: int
    # Whether a sequence that has already had the type is left out.
    once: bool

    def origins(self, events: pd.DataFrame, dates: np.ndarray) -> pd.DataFrame:
        """One row for each date and each sequence asked about then: its latest `event`, `now`, and whether it `came`."""
        times, sequences, is_target = events["time"], events["sequence"], events["type"] == self.type
        following = times.groupby(sequences).shift(-1).fillna(np.inf)
        next_target = times.where(is_target).groupby(sequences).shift(-1).groupby(sequences).bfill()
        eligible = ~(is_target.groupby(sequences).cummax() & self.once)
        found = []
        for now in dates:
            asked = eligible & (times <= now) & (now < following) & (now - times <= self.active_days * DAY)
            came = next_target[asked] <= now + self.within_days * DAY
            found.append(pd.DataFrame({"event": came.index, "now": now, "came": came.to_numpy()}))
        return pd.concat(found, ignore_index=True)


QUESTIONS = [
    Question("cases/helpdesk", "Closed", 14, 60, True),
    Question("cases/helpdesk", "Resolve ticket", 7, 60, True),
    Question("cases/loans", "A_APPROVED", 14, 14, True),
    Question("cases/sepsis", "Release A", 3, 7, True),
    Question("cases/orders", "order", 30, 365, False),
    Question("logs/badges", "1", 30, 180, False),
    Question("logs/alarms_18", "6", 1, 30, False),
]


class Log:
    """All of a log's events, as its files hold them (`rows`) and as the peers read them (`events`)."""

    def __init__(self, folder: Path) -> None:
        parts = (pd.read_parquet(folder / f"{part}.parquet") for part in ("train", "test"))
        self.rows, self.events = pd.concat(parts, ignore_index=True), peers.load(folder)
        times = self.rows["time"]
        self.is_calendar = times.dtype.kind == "M"
        self.seconds = (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds() if self.is_calendar else times

    def time(self, second: float) -> str:
        return str(pd.Timestamp(second, unit="s", tz="UTC").isoformat() if self.is_calendar else second)

    def duration(self, days: int) -> str:
        return f"{days}d" if self.is_calendar else str(days * DAY)

    def count(self, kind: str, start: float, end: float) -> int:
        times = self.events["time"]
        return int(((times > start) & (times <= end) & (self.events["type"] == kind)).sum())


def log_loss(chances: np.ndarray, came: pd.Series) -> float:
    return float(-np.log(np.where(came, chances, 1 - chances).clip(1e-4, 1 - 1e-4)).mean())


class Bench:
    def __init__(self, binary: Path, data: Path, flags: list[str]) -> None:
        self.binary, self.data, self.flags = binary, data, flags

    @contextmanager
    def trained(self, source: Path, *flags: str) -> Iterator[Portent]:
        with tempfile.TemporaryDirectory() as folder:
            portent = Portent(self.binary, Path(folder) / "log.db")
            portent.cost("ingest", source)
            portent.cost("train", *flags, *self.flags)
            yield portent

    @contextmanager
    def trained_until(self, log: Log, cut: float) -> Iterator[Portent]:
        """A store that holds the whole log, with a model that has learned only the events up to the cut."""
        with tempfile.TemporaryDirectory() as folder:
            early, late = Path(folder) / "early.parquet", Path(folder) / "late.parquet"
            log.rows[log.seconds <= cut].to_parquet(early, index=False)
            log.rows[log.seconds > cut].to_parquet(late, index=False)
            with self.trained(early, "--tail", "open") as portent:
                portent.cost("ingest", late)
                yield portent

    def chances(self, log: Log, cut: float, question: Question, origins: pd.DataFrame) -> np.ndarray:
        chances = []
        asked = ("--type", question.type, "--within", log.duration(question.within_days), "--all")
        with self.trained_until(log, cut) as portent:
            for now, events in origins.groupby("now")["event"]:
                rows = portent.rows("outcome", *asked, "--at", log.time(now))
                by_name = {row["sequence"]: row["chance"] for row in rows}
                chances += [by_name[name] for name in log.events["sequence_name"][events]]
        return np.array(chances)

    def outcomes(self) -> None:
        rows = {}
        for question in QUESTIONS:
            log, within = Log(self.data / question.log), question.within_days * DAY
            first, cut, last = log.seconds.min(), np.floor(log.seconds.quantile(0.6)), log.seconds.quantile(0.995)
            # The trees learn only from dates whose answer is known by the cut.
            earlier = question.origins(log.events, np.linspace(first + within, cut - within, 150).round())
            later = question.origins(log.events, np.linspace(cut, last - within, 25).round())
            theirs = log_loss(trees.outcome_chances(log.events, earlier, later), later["came"])
            chances = self.chances(log, cut, question, later)
            ours, bias = log_loss(chances, later["came"]), chances.sum() / later["came"].sum()
            base_rate = log_loss(np.full(len(later), earlier["came"].mean()), later["came"])
            name = f"{Path(question.log).name}: `{question.type}` within {question.within_days}d"
            rows[name] = [ours, theirs, base_rate, ours / theirs, bias]
        header = ["Question", "Log loss: portent", "LightGBM", "Base rate", "portent / LightGBM", "Expected / observed"]
        print_scores(header, rows, 3)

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

    def totals(self) -> None:
        rows = {}
        for name in ("helpdesk", "loans", "orders", "permits", "sepsis"):
            log = Log(self.data / "cases" / name)
            kinds = list(log.rows["type"].value_counts().index[:5])
            cut = log.seconds.quantile(0.6) // DAY * DAY
            scores = []
            with self.trained_until(log, cut) as portent:
                for now in np.arange(cut, log.seconds.quantile(0.9) - WEEK, WEEK):
                    for row in portent.rows("totals", "--horizon", "7d", "--at", log.time(now), "--type", *kinds):
                        starts = (now - back * WEEK for back in range(5))
                        truth, *before = (log.count(row["type"], start, start + WEEK) for start in starts)
                        errors = (abs(guess - truth) for guess in (row["expected"], before[0], np.mean(before)))
                        scores.append([*errors, row["low"] <= truth <= row["high"]])
            ours, last, four, coverage = np.mean(scores, axis=0)
            rows[name] = [ours, ours / last, ours / four, coverage]
        print_scores(["Log", "Error", "Ratio to `last_period`", "Ratio to `mean_of_four`", "Coverage"], rows, 2)


def main() -> None:
    sections = ["outcomes", "cases", "totals"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--portent", type=Path, default=default_binary())
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    parser.add_argument("--train", default="", help="flags of `portent train`, such as --train='--nodes 2'")
    args = parser.parse_args()
    bench = Bench(args.portent, args.data, args.train.split())
    for section in args.only:
        getattr(bench, section)()


if __name__ == "__main__":
    main()
