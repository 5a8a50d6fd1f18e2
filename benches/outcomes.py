"""Score outcomes, remaining time, totals and attributes, and print the tables of docs/benchmarks.md.

DATA holds the folders `logs` and `cases`, each with one folder a log.
"""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from measure import Portent, default_binary, print_header, print_row

DAY = 86_400
# The log, the type, the days within which it must come, the days within which a sequence must have had an event
# to be asked, and whether one that has had the type is left out.
QUESTIONS = [
    ("cases/helpdesk", "Closed", 14, 60, True),
    ("cases/helpdesk", "Resolve ticket", 7, 60, True),
    ("cases/loans", "A_APPROVED", 14, 14, True),
    ("cases/sepsis", "Release A", 3, 7, True),
    ("cases/orders", "order", 30, 365, False),
    ("logs/badges", "1", 30, 180, False),
    ("logs/alarms_18", "6", 1, 30, False),
]


class Log:
    """All of a log's events, with their times in seconds."""

    def __init__(self, folder: Path) -> None:
        parts = (pd.read_parquet(folder / f"{part}.parquet") for part in ("train", "test"))
        self.events = pd.concat(parts, ignore_index=True)
        times = self.events["time"]
        self.is_calendar = times.dtype.kind == "M"
        self.seconds = (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds() if self.is_calendar else times

    def time(self, second: float) -> str:
        return str(pd.Timestamp(second, unit="s", tz="UTC").isoformat() if self.is_calendar else second)

    def duration(self, days: int) -> str:
        return f"{days}d" if self.is_calendar else str(days * DAY)

    def between(self, start: float, end: float) -> pd.DataFrame:
        return self.events[(self.seconds > start) & (self.seconds <= end)].astype({"sequence": str, "type": str})


class Bench:
    def __init__(self, binary: Path, data: Path, flags: list[str]) -> None:
        self.binary, self.data, self.flags = binary, data, flags

    @contextmanager
    def store(self) -> Iterator[Portent]:
        with tempfile.TemporaryDirectory() as folder:
            yield Portent(self.binary, Path(folder) / "log.db")

    def learn_until(self, portent: Portent, log: Log, cut: float) -> None:
        """Train on the events up to the cut, and then store the rest."""
        for name, rows in (("early", log.seconds <= cut), ("late", log.seconds > cut)):
            path = portent.store.with_name(f"{name}.parquet")
            log.events[rows].to_parquet(path, index=False)
            portent.cost("ingest", path)
            if name == "early":
                portent.cost("train", "--tail", "open", *self.flags)

    def outcomes(self) -> None:
        print_header(["Log", "Type", "Within", "Log loss", "Expected / observed"])
        for folder, kind, within, active, once in QUESTIONS:
            log = Log(self.data / folder)
            cut = np.floor(log.seconds.quantile(0.6))
            chances, truths = [], []
            with self.store() as portent:
                self.learn_until(portent, log, cut)
                for now in np.linspace(cut, log.seconds.quantile(0.995) - within * DAY, 25).round():
                    past, future = log.between(-np.inf, now), log.between(now, now + within * DAY)
                    asked = set(log.between(now - active * DAY - 1e-6, now)["sequence"])
                    asked -= set(past["sequence"][past["type"] == kind]) if once else set()
                    came = set(future["sequence"][future["type"] == kind])
                    flags = ("--type", kind, "--within", log.duration(within), "--all", "--at", log.time(now))
                    rows = [row for row in portent.rows("outcome", *flags) if row["sequence"] in asked]
                    chances += [row["chance"] for row in rows]
                    truths += [row["sequence"] in came for row in rows]
            given = np.clip(np.where(truths, chances, 1 - np.array(chances)), 1e-4, 1 - 1e-4)
            figures = f"{-np.log(given).mean():.4f}", f"{sum(chances) / sum(truths):.2f}"
            print_row([Path(folder).name, kind, f"{within}d", *figures])

    def cases(self) -> None:
        print_header(["Log", "Type log loss", "Days remaining: error", "Inner", "Coverage"])
        for name in ("helpdesk", "sepsis", "permits", "loans"):
            with self.store() as portent:
                portent.cost("ingest", self.data / "cases" / name / "train.parquet")
                portent.cost("train", *self.flags)
                test = ("evaluate", "--test", str(self.data / "cases" / name / "test.parquet"))
                loss = portent.rows(*test, "--predictor", "fitted")[0]["type_log_loss"]
                score = portent.rows(*test, "--remaining")[-1]
            days = (f"{score[column] / DAY:.2f}" for column in ("mae", "inner_mae"))
            print_row([name, f"{loss:.3f}", *days, f"{score['coverage_80']:.2f}"])

    def totals(self) -> None:
        print_header(["Log", "Error", "Over the last week's", "Over the mean of four's", "Coverage"])
        for name in ("helpdesk", "loans", "orders", "permits", "sepsis"):
            log = Log(self.data / "cases" / name)
            kinds = list(log.events["type"].value_counts().index[:5])
            cut = log.seconds.quantile(0.6) // DAY * DAY
            scores = []
            with self.store() as portent:
                self.learn_until(portent, log, cut)
                for now in np.arange(cut, log.seconds.quantile(0.9) - 7 * DAY, 7 * DAY):
                    weeks = [log.between(now - 7 * DAY * back, now - 7 * DAY * (back - 1)) for back in range(5)]
                    for row in portent.rows("totals", "--horizon", "7d", "--at", log.time(now), "--type", *kinds):
                        truth, *before = ((week["type"] == row["type"]).sum() for week in weeks)
                        errors = (abs(guess - truth) for guess in (row["expected"], before[0], np.mean(before)))
                        scores.append([*errors, row["low"] <= truth <= row["high"]])
            own, last, four, coverage = np.mean(scores, axis=0)
            print_row([name, *(f"{figure:.2f}" for figure in (own, own / last, own / four, coverage))])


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
