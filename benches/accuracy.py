"""Score portent, with default options, on a folder of logs, and print the tables of docs/benchmarks.md.

Each log is a folder with train.parquet and test.parquet (sequence, time, type). The peers' figures
come from peer_scores.csv beside this script, or with --peers from running them now.
"""

import argparse
import csv
import math
import tempfile
from pathlib import Path

import pandas as pd

import peers
from measure import Portent, Row, default_binary, logs_in, print_header, print_row, print_scores


def peer_scores(log: Path, rerun: bool) -> dict[str, dict[str, float]]:
    if rerun:
        events = peers.load(log)
        return {"lightgbm": peers.lightgbm(events), "recent": peers.recent(events)}
    with Path(__file__).with_name("peer_scores.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["log"] == log.name]
    return {row["peer"]: {name: float(row[name]) for name in ("accuracy", "type_log_loss")} for row in rows}


def by_predictor(rows: list[Row]) -> dict[str, Row]:
    return {row["predictor"]: row for row in rows}


def horizon(log: Path) -> str:
    """Ten median gaps, as the command line takes it."""
    events = peers.load(log)
    gaps = events["gap"][(events["part"] != "test") & (events["gap"] > 0)]
    calendar = pd.read_parquet(log / "train.parquet")["time"].dtype.kind == "M"
    return f"{10 * gaps.median():.3f}{'s' if calendar else ''}"


def print_next_type(scores: dict[Path, dict[str, Row]], rerun: bool) -> None:
    rows = {}
    for log, score in scores.items():
        fitted, rivals = score["fitted"], peer_scores(log, rerun).values()
        accuracy = max((rival["accuracy"] for rival in rivals), default=math.nan)
        loss = min((rival["type_log_loss"] for rival in rivals), default=math.nan)
        rows[log.name] = [fitted["accuracy"], accuracy, score["markov"]["accuracy"], fitted["type_log_loss"], loss]
    print_scores(["Log", "Accuracy: portent", "Best peer", "Markov", "Log loss: portent", "Best peer"], rows, 4)


def print_timing(scores: dict[Path, dict[str, Row]]) -> None:
    given_time = ["Accuracy given the time: `fitted`", "`credit`", "`pairwise`"]
    print_header(["Log", "Log likelihood", "Calibration error", "Coverage", *given_time])
    for log, score in scores.items():
        figures = [score["fitted"][name] for name in ("log_likelihood", "calibration_error", "coverage_80")]
        figures += [score[name]["accuracy_given_time"] for name in ("fitted", "credit", "pairwise")]
        print_row([log.name, *(f"{figure:.3f}" for figure in figures)])


def print_memory(scores: dict[Path, dict[str, Row]], without: dict[Path, Row]) -> None:
    print_header(["Log", "Log loss with `--nodes 2`", "Change", "Change in accuracy, in points"])
    for log, bare in without.items():
        full = scores[log]["fitted"]
        loss, points = bare["type_log_loss"], 100 * (bare["accuracy"] - full["accuracy"])
        print_row([log.name, f"{loss:.4f}", f"{loss / full['type_log_loss'] - 1:+.1%}", f"{points:+.1f}"])


def print_counts(counts: dict[Path, tuple[str, dict[str, Row]]]) -> None:
    print_header(["Log", "Horizon", "Deviance", "`base_rate`", "`recent_rate`", "Expected / observed"])
    for log, (length, score) in counts.items():
        deviances = (f"{score[name]['deviance']:.3f}" for name in ("fitted", "base_rate", "recent_rate"))
        print_row([log.name, length, *deviances, f"{score['fitted']['expected'] / score['fitted']['observed']:.2f}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", type=Path, help="the folder of logs")
    parser.add_argument("--portent", type=Path, default=default_binary())
    parser.add_argument("--peers", action="store_true", help="run the peers too")
    parser.add_argument("--memory", action="store_true", help="also train with 2 nodes, which is almost no memory")
    args = parser.parse_args()
    scores, counts, without_memory = {}, {}, {}
    for log in logs_in(args.logs):
        with tempfile.TemporaryDirectory() as folder:
            portent, length = Portent(args.portent, Path(folder) / "log.db"), horizon(log)
            portent.cost("ingest", log / "train.parquet")
            portent.cost("train")
            test = ("--test", log / "test.parquet")
            scores[log] = by_predictor(portent.rows("evaluate", *test))
            counts[log] = length, by_predictor(portent.rows("evaluate", *test, "--horizon", length))
            if args.memory:
                portent.cost("train", "--fresh", "--nodes", 2, "--until", "fitted")
                without_memory[log] = portent.rows("evaluate", *test, "--predictor", "fitted")[0]
    print_next_type(scores, args.peers)
    print_timing(scores)
    if args.memory:
        print_memory(scores, without_memory)
    print_counts(counts)


if __name__ == "__main__":
    main()
