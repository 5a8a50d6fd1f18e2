"""Score the ranking of `portent associations` against known cause graphs.

Takes a folder of logs, and scores each subfolder that holds train.parquet or
train.csv (sequence, time, type) and true_edges.csv (cue, outcome). Needs only
portent. simulate_causes.py writes such a folder.
"""

import argparse
import csv
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

Pair = tuple[str, str]
Ranking = dict[Pair, float]

# Each stage of training adds one factor.
STAGES = ["pairwise", "credit", "fitted"]
FACTORS = ["lift", "credit", "effect"]

DIRECTLY_FOLLOWS = """
SELECT cue, outcome, count(*) AS score
FROM (SELECT lag(type) OVER (PARTITION BY sequence ORDER BY time) AS cue,
             type AS outcome FROM events)
WHERE cue IS NOT NULL GROUP BY cue, outcome
"""


def rankings(portent: str, log: Path, until: str) -> dict[str, Ranking]:
    """Train on a log up to a stage, and rank its pairs in several ways."""
    with tempfile.TemporaryDirectory() as folder:

        def rows(*args: str) -> list[dict[str, Any]]:
            flags = ["--db", f"{folder}/store.db", "--format", "json", "--quiet"]
            output = subprocess.check_output([portent, *args, *flags])
            found: list[dict[str, Any]] = json.loads(output)
            return found

        rows("ingest", str(log), "--time-unit", "plain")
        rows("train", "--until", until)
        links = rows("associations", "--top", "0")
        follows = rows("sql", DIRECTLY_FOLLOWS)

    def by(column: str) -> Ranking:
        # A factor that was not measured counts as no effect.
        return {(row["cue"], row["outcome"]): row[column] or 1.0 for row in links}

    counts = {(row["cue"], row["outcome"]): row["score"] for row in follows}
    return {
        "directly-follows": {pair: counts.get(pair, 0) for pair in by("rank")},
        **{name: by(name) for name in FACTORS[: STAGES.index(until) + 1]},
        "associations": {pair: -rank for pair, rank in by("rank").items()},
    }


def score(ranking: Ranking, edges: set[Pair]) -> tuple[float, float]:
    """The AUC, and the precision at the number of true edges, which is also the F1.

    Links from a type to itself are left out, as the cause graphs have none.
    """
    pairs = sorted(pair for pair in ranking if pair[0] != pair[1])
    true = [ranking[pair] for pair in pairs if pair in edges]
    false = [ranking[pair] for pair in pairs if pair not in edges]
    wins = sum((own > other) + (own == other) / 2 for own in true for other in false)
    first = sorted(pairs, key=lambda pair: -ranking[pair])[: len(edges)]
    return wins / (len(true) * len(false)), len(edges.intersection(first)) / len(edges)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder of logs")
    parser.add_argument("--portent", default="target/release/portent")
    parser.add_argument("--until", choices=STAGES, default="fitted")
    args = parser.parse_args()
    graphs = sorted(args.folder.glob("*/true_edges.csv"))
    if not graphs:
        parser.error(f"no subfolder of {args.folder} has a true_edges.csv")
    print("| Log | Ranked by | AUC | Precision |\n|---|---|---|---|")
    precisions: dict[str, list[float]] = {}
    for graph in graphs:
        with graph.open(encoding="utf-8", newline="") as file:
            edges = {(row["cue"], row["outcome"]) for row in csv.DictReader(file)}
        log = max(graph.parent.glob("train.*"))
        for name, ranking in rankings(args.portent, log, args.until).items():
            auc, precision = score(ranking, edges)
            print(f"| {log.parent.name} | {name} | {auc:.3f} | {precision:.3f} |")
            precisions.setdefault(name, []).append(precision)
    print("\n| Ranked by | Mean precision | Wins | Ties | Losses |")
    print("|---|---|---|---|---|")
    for name, own in precisions.items():
        margins = [a - b for a, b in zip(own, precisions["directly-follows"])]
        wins = sum(margin > 0 for margin in margins)
        ties = margins.count(0)
        losses = len(own) - wins - ties
        print(f"| {name} | {sum(own) / len(own):.3f} | {wins} | {ties} | {losses} |")


if __name__ == "__main__":
    main()
