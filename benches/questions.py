"""Ask whether a type will come in time, with and without saving the question, and print a table of docs/benchmarks.md.

DATA holds the folders `logs` and `cases`. questions.csv has the questions, and the peers' recorded log losses.
"""

import argparse
import csv
import statistics
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import trees
from measure import Portent, default_binary, print_header, print_row
from outcomes import Bench, Log
from peers import DAY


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
    # The log losses of LightGBM, and of the more cautious LightGBM that also reads fading counts.
    plain: float
    stronger: float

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


def questions() -> list[Question]:
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[1:]
    return [
        Question(log, kind, int(within), int(active), once == "true", float(plain), float(stronger))
        for log, kind, within, active, once, plain, stronger in rows
    ]


def log_loss(chances: np.ndarray, came: pd.Series) -> float:
    return float(-np.log(np.where(came, chances, 1 - chances).clip(1e-4, 1 - 1e-4)).mean())


def ask(portent: Portent, log: Log, origins: pd.DataFrame, *flags: str) -> tuple[float, float]:
    """The log loss on these origins, and the median seconds that one date's answer took."""
    chances, seconds = [], []
    answer = portent.store.with_name("answer.parquet")
    for now, events in origins.groupby("now")["event"]:
        seconds.append(portent.cost("outcome", *flags, "--all", "--at", log.time(now), "-o", answer).wall)
        by_name = pd.read_parquet(answer, columns=["sequence", "chance"]).set_index("sequence")["chance"]
        chances += list(by_name[log.events["sequence_name"][events]])
    return log_loss(np.array(chances), origins["came"]), statistics.median(seconds)


def score(bench: Bench, question: Question, refit: bool) -> list[float]:
    """The log losses over the plain peer's, and what saving the question multiplies the two times by."""
    log, within = Log(bench.data / question.log), question.within_days * DAY
    first, cut, last = log.seconds.min(), np.floor(log.seconds.quantile(0.6)), log.seconds.quantile(0.995)
    later = question.origins(log.events, np.linspace(cut, last - within, 25).round())
    plain, stronger = question.plain, question.stronger
    if refit:
        # The peers learn only from dates whose answer is known by the cut.
        earlier = question.origins(log.events, np.linspace(first + within, cut - within, 150).round())
        plain = log_loss(trees.outcome_chances(log.events, earlier, later), later["came"])
        stronger = log_loss(trees.cautious_chances(log.events, earlier, later, question.type, within), later["came"])
    flags = ("--type", question.type, "--within", log.duration(question.within_days))
    with bench.trained_until(log, cut) as portent:
        alone, asking = ask(portent, log, later, *flags)
        training = bench.training
    with bench.trained_until(log, cut, "add", "saved", "outcome", *flags) as portent:
        saved, asking_saved = ask(portent, log, later, "--question", "saved")
    return [stronger / plain, alone / plain, saved / plain, bench.training / training, asking_saved / asking]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--portent", type=Path, default=default_binary())
    parser.add_argument("--only", nargs="+", metavar="LOG")
    parser.add_argument("--refit", action="store_true", help="fit peers like the recorded ones, and use those")
    args = parser.parse_args()
    bench = Bench(args.portent, args.data, [])
    print_header(["Question", "Stronger peer", "portent", "portent, saved", "Time of `train`", "Time of `outcome`"])
    rows = []
    for question in questions():
        name = Path(question.log).name
        if not args.only or name in args.only:
            rows.append(score(bench, question, args.refit))
            print_figures(f"{name}: `{question.type}` within {question.within_days}d", rows[-1])
    for label, summary in (("Mean", np.mean), ("Median", np.median), ("Worst", np.max)):
        print_figures(f"**{label}**", list(summary(rows, axis=0)))


def print_figures(name: str, figures: list[float]) -> None:
    print_row([name, *(f"{ratio:.3f}" for ratio in figures[:3]), *(f"{ratio:.2f}" for ratio in figures[3:])])


if __name__ == "__main__":
    main()
