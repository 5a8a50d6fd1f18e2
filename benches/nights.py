"""Play a log night by night, as a nightly job would, and compare each night's answers with what came.

DATA holds the folders `logs` and `cases`. A log is a Parquet file there, or a folder with train.parquet and test.parquet.
`play` runs consecutive nights of one log in one store. `alarms` counts the warnings of portent's own checks on dates
spread over every log.
"""

import argparse
import io
import json
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from measure import default_binary, print_header, print_row

DAY = 86_400
# Words from each warning that the checks can give.
DOUBTS = (
    "These chances sum",
    "left the model behind",
    "unlike those that were learned",
    "only finished",
    "Too many sequences",
    "The first window expects",
    "unlike all before it",
    "has been off lately",
)


@dataclass(frozen=True)
class Answer:
    expected: float
    came: int
    warned: bool

    @property
    def is_far_off(self) -> bool:
        """Whether the counts differ by half, and by four times the noise of a Poisson count."""
        low, high = sorted((self.expected, self.came))
        return high > 1.5 * low and high - low > 4 * high**0.5


class Log:
    def __init__(self, path: Path) -> None:
        files = [path / "train.parquet", path / "test.parquet"] if path.is_dir() else [path]
        self.rows = pd.concat(map(pd.read_parquet, files), ignore_index=True)
        times = self.rows["time"]
        self.is_calendar = times.dtype.kind == "M"
        epoch = pd.Timestamp(0, tz="UTC")
        self.seconds = (pd.to_datetime(times, utc=True) - epoch).dt.total_seconds() if self.is_calendar else times
        self.sequences, self.types = self.rows["sequence"].astype(str), self.rows["type"].astype(str)

    def time(self, second: float) -> str:
        return str(pd.Timestamp(second, unit="s", tz="UTC").isoformat() if self.is_calendar else second)

    def duration(self, length: float) -> str:
        return f"{length}s" if self.is_calendar else str(length)

    def sequences_with(self, kind: str, start: float, length: float) -> pd.Series:
        """The sequence of each event of a type in a window."""
        return self.sequences[(self.types == kind) & self.seconds.between(start, start + length, inclusive="right")]


@dataclass(frozen=True)
class Job:
    """A store that is fed one log."""

    binary: Path
    folder: Path
    log: Log

    def run(self, *args: str) -> tuple[str, bool]:
        """What a command printed, and whether a check warned."""
        done = subprocess.run([self.binary, *args], cwd=self.folder, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise SystemExit(f"{' '.join(args)} failed:\n{done.stderr}")
        return done.stdout, any(words in done.stderr for words in DOUBTS)

    def learn(self, now: float, flags: Sequence[str]) -> None:
        self.log.rows[self.log.seconds <= now].to_parquet(self.folder / "export.parquet", index=False)
        self.run("ingest", "export.parquet", "--replace", "--as-of", self.log.time(now))
        self.run("train", *flags)

    def outcome(self, kind: str, now: float, within: float) -> Answer:
        text, warned = self.run("outcome", "--type", kind, "--within", self.log.duration(within), "--format", "csv")
        rows = pd.read_csv(io.StringIO(text), dtype={"sequence": str}, keep_default_na=False)
        came = rows["sequence"].isin(self.log.sequences_with(kind, now, within))
        return Answer(float(rows["chance"].sum()), int(came.sum()), warned)

    def total(self, kind: str, now: float, horizon: float) -> Answer:
        text, warned = self.run("totals", "--type", kind, "--horizon", self.log.duration(horizon), "--format", "json")
        return Answer(json.loads(text)[0]["expected"], len(self.log.sequences_with(kind, now, horizon)), warned)


HEADER = ["Answers", "Expected / came", "Median error", "Far off", "Of those, warned", "Warned, and not far off"]


def summary(answers: Sequence[Answer]) -> list[str]:
    far = [answer for answer in answers if answer.is_far_off]
    return [
        str(len(answers)),
        f"{sum(answer.expected for answer in answers) / max(sum(answer.came for answer in answers), 1):.2f}",
        f"{np.median([abs(answer.expected - answer.came) / max(answer.came, 1) for answer in answers]):.0%}",
        str(len(far)),
        str(sum(answer.warned for answer in far)),
        str(sum(answer.warned and not answer.is_far_off for answer in answers)),
    ]


def play(args: argparse.Namespace) -> None:
    log = Log(args.data / args.log)
    first, within = log.seconds.quantile(args.start) // DAY * DAY, args.within * DAY
    outcomes, totals = [], []
    print_header(["Night", "Chances", "Came", "Total", "Came"])
    with tempfile.TemporaryDirectory() as folder:
        job = Job(args.portent, Path(folder), log)
        for now in first + DAY * np.arange(args.nights):
            job.learn(now, args.train.split())
            outcomes.append(job.outcome(args.type, now, within))
            totals.append(job.total(args.type, now, 7 * DAY))
            cells = ((f"{own.expected:.0f}{' (warned)' * own.warned}", own.came) for own in (outcomes[-1], totals[-1]))
            print_row([log.time(now)[:10], *(cell for pair in cells for cell in pair)])
    print_header(["Verb", *HEADER])
    print_row(["`outcome`", *summary(outcomes)])
    print_row(["`totals`", *summary(totals)])


def cuts(binary: Path, log: Log, shares: Sequence[float]) -> Iterator[tuple[str, Answer]]:
    """Asks about the three commonest types that do not begin most sequences, a week and four weeks ahead."""
    span = log.seconds.quantile(0.995) - log.seconds.quantile(0.005)
    short = 7 * DAY if log.is_calendar and span > 140 * DAY else span / 80
    is_later = log.sequences.loc[log.seconds.sort_values(kind="stable").index].duplicated()
    for share in shares:
        now = float(np.ceil(log.seconds.quantile(share)) if log.is_calendar else log.seconds.quantile(share))
        with tempfile.TemporaryDirectory() as folder:
            job = Job(binary, Path(folder), log)
            job.learn(now, [])
            for kind in log.types[is_later & (log.seconds <= now)].value_counts().index[:3]:
                yield "`totals`", job.total(kind, now, short)
                for within in (short, 4 * short):
                    if now + within <= log.seconds.max():
                        yield "`outcome`", job.outcome(kind, now, within)


def alarms(args: argparse.Namespace) -> None:
    everything: dict[str, list[Answer]] = {"`outcome`": [], "`totals`": []}
    print_header(["Log", *HEADER])
    for path in sorted([*args.data.glob("cases/*"), *args.data.glob("logs/*")]):
        if path.stem in args.without or not (path.is_dir() or path.suffix == ".parquet"):
            continue
        answers = list(cuts(args.portent, Log(path), args.shares))
        for verb, answer in answers:
            everything[verb].append(answer)
        print_row([f"{path.parent.name}/{path.stem}", *summary([answer for _, answer in answers])])
    for verb, answers_of_verb in everything.items():
        print_row([f"All, {verb}", *summary(answers_of_verb)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--portent", type=Path, default=default_binary())
    jobs = parser.add_subparsers(required=True)
    nights = jobs.add_parser("play")
    nights.add_argument("log", help="such as cases/billing.parquet")
    nights.add_argument("type", help="the type to ask about")
    nights.add_argument("within", type=float, help="within so many days")
    nights.add_argument("--nights", type=int, default=60)
    nights.add_argument("--start", type=float, default=0.6, help="the share of the events before the first night")
    nights.add_argument("--train", default="", help="flags of `portent train`, such as --train='--end Closed'")
    nights.set_defaults(job=play)
    survey = jobs.add_parser("alarms")
    survey.add_argument("--shares", type=float, nargs="+", default=[0.65, 0.75, 0.85], help="where to cut each log")
    survey.add_argument("--without", nargs="+", default=[], help="logs to leave out")
    survey.set_defaults(job=alarms)
    args = parser.parse_args()
    args.job(args)


if __name__ == "__main__":
    main()
