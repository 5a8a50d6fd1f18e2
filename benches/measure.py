"""Run a command and take its whole-process figures; print Markdown tables."""

import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Row = dict[str, Any]


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    megabytes: float


def run(*command: object) -> tuple[Cost, str]:
    """Run a command that must succeed. Return its cost and what it printed."""
    with tempfile.TemporaryDirectory() as folder:
        figures = Path(folder) / "figures"
        # GNU time forks from a small process, so the peak memory is the command's own.
        timed = [os.environ.get("GNU_TIME", "/usr/bin/time"), "-f", "%U %S %M", "-o", figures, *command]
        started = time.perf_counter()
        done = subprocess.run([str(word) for word in timed], capture_output=True, text=True, check=False)
        wall = time.perf_counter() - started
        # A backtest draws the same warnings on every date, so standard error is shown only after a failure.
        if done.returncode != 0:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
        user, system, kilobytes = map(float, figures.read_text().split())
    return Cost(wall, user + system, kilobytes / 1024), done.stdout


def both(first: Cost, second: Cost) -> Cost:
    """The cost of one command after the other."""
    return Cost(first.wall + second.wall, first.cpu + second.cpu, max(first.megabytes, second.megabytes))


def median(costs: Sequence[Cost]) -> Cost:
    return Cost(
        statistics.median(cost.wall for cost in costs),
        statistics.median(cost.cpu for cost in costs),
        statistics.median(cost.megabytes for cost in costs),
    )


@dataclass(frozen=True)
class Portent:
    """The binary, and a store."""

    binary: Path
    store: Path

    def cost(self, verb: str, *args: object) -> Cost:
        return run(self.binary, verb, "--db", self.store, "--quiet", *args)[0]

    def rows(self, verb: str, *args: object) -> list[Row]:
        rows: list[Row] = json.loads(
            run(self.binary, verb, "--db", self.store, "--quiet", "--format", "json", *args)[1]
        )
        return rows


def default_binary() -> Path:
    return Path(__file__).resolve().parent.parent / "target" / "release" / "portent"


def logs_in(folder: Path) -> list[Path]:
    """The folders that hold a train.parquet, except for the shop's log, which baskets.py scores."""
    logs = sorted(path.parent for path in folder.glob("*/train.parquet") if path.parent.name != "baskets")
    if not logs:
        raise SystemExit(f"no NAME/train.parquet under {folder}")
    return logs


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)


def print_scores(names: Sequence[str], rows: dict[str, list[float]], digits: int) -> None:
    """Print a table with one row for each key, and a last row with each column's mean."""
    print_header(names)
    means = [statistics.mean(column) for column in zip(*rows.values(), strict=True)]
    for name, figures in (rows | {"Mean": means}).items():
        print_row([name, *(f"{figure:.{digits}f}" for figure in figures)])


def print_header(names: Sequence[str]) -> None:
    print()
    print_row(names)
    print("|" + "---|" * len(names))
