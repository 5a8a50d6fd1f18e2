"""Times `portent.fit` on a data frame beside the command's `ingest` and `train` on the same Parquet file.

    python benches/python_fit.py LOG.parquet --command target/release/portent

It needs pandas, Polars and a release build of the package: `pip install ./python pandas polars`.
"""

import argparse
import importlib
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path


def run_command(command: str, log: Path) -> None:
    """Ingest and train in a new store, in the folder where `fit` keeps its own."""
    with tempfile.TemporaryDirectory() as folder:
        for words in (["ingest", str(log)], ["train"]):
            line = [command, *words, "--db", f"{folder}/portent.db", "--quiet"]
            subprocess.run(line, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    """Print each way's median time, and its ratio to the command's."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("log", type=Path, help="a Parquet file")
    parser.add_argument("--command", default="portent", help="the program to compare with")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    # These are imported by name, so that checking this script's types needs none of them.
    fit = importlib.import_module("portent").fit
    ways: dict[str, Callable[[], object]] = {"command": partial(run_command, options.command, options.log)}
    for library in ("pandas", "polars"):
        ways[library] = partial(fit, importlib.import_module(library).read_parquet(options.log), quiet=True)

    seconds: dict[str, list[float]] = {name: [] for name in ways}
    # The ways take turns, so that a change in the machine's load falls on all of them.
    for _ in range(options.repeats):
        for name, way in ways.items():
            start = time.perf_counter()
            way()
            seconds[name].append(time.perf_counter() - start)
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    for name, median in medians.items():
        print(f"{name:<8} {median:8.2f} s  {median / medians['command']:.2f} times the command's")


if __name__ == "__main__":
    main()
