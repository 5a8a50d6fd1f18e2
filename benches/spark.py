"""Measures `portent.spark` beside `portent.fit`, on a cluster of this machine's cores.

    python benches/spark.py accuracy LOGS   # loans and badges, with 16 partitions
    python benches/spark.py cost            # generated logs of two sizes, and what follows from their times

It needs Java and a release build of the package: `pip install "./python[spark]"`.
"""

import argparse
import contextlib
import importlib
import json
import logging
import math
import os
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from generate import generate
from measure import Row

# These are imported by name, so that checking this script's types needs none of them.
portent = importlib.import_module("portent")
spark = importlib.import_module("portent.spark")

CORES = os.cpu_count() or 1


def start(folder: str) -> Any:
    """A cluster with an executor for each core, which listens on this machine alone."""
    os.environ.update(
        SPARK_LOCAL_IP="127.0.0.1",
        SPARK_LOCAL_HOSTNAME="127.0.0.1",
        SPARK_LOCAL_DIRS=folder,
        SPARK_HOME=importlib.import_module("pyspark.find_spark_home")._find_spark_home(),
        SPARK_SCALA_VERSION="2.13",
        PYSPARK_PYTHON=sys.executable,
    )
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.executor.memory": "2g",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.warehouse.dir": folder,
    }
    builder = importlib.import_module("pyspark.sql").SparkSession.builder
    session = builder.master(f"local-cluster[{CORES},1,2048]").config(map=settings).getOrCreate()
    session.sparkContext.setLogLevel("ERROR")
    return session


def clocks() -> Any:
    """The wall's seconds, and the CPU seconds of this process and all below it, which include the cluster. Linux only."""
    children: dict[int, list[int]] = {}
    ticks = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            children.setdefault(int(fields[1]), []).append(int(path.parent.name))
            ticks[int(path.parent.name)] = sum(map(int, fields[11:15]))

    def below(process: int) -> int:
        return ticks[process] + sum(map(below, children.get(process, [])))

    return np.array([time.perf_counter(), below(os.getpid()) / os.sysconf("SC_CLK_TCK")])


class Rounds(logging.Handler):
    """Keeps the figures that `spark.fit` logs after each round."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Any] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.rows.append(record.args)


def on_spark(session: Any, log: Path, **options: object) -> tuple[Any, Any, list[Row]]:
    """The model, the wall and CPU seconds that it took, and its rounds."""
    rounds = Rounds()
    logger = logging.getLogger("portent.spark")
    logger.setLevel(logging.INFO)
    logger.addHandler(rounds)
    began = clocks()
    model = spark.fit(session.read.parquet(str(log)), quiet=True, **options)
    logger.removeHandler(rounds)
    return model, clocks() - began, rounds.rows


def on_one_machine(log: Path, **options: object) -> tuple[Any, Any]:
    """The model, without its log, and the wall and CPU seconds that it took."""
    began = clocks()
    model = portent.fit(log, quiet=True, **options)
    return portent.Model.from_bytes(model.to_bytes(), quiet=True), clocks() - began


def table_of_m(model: Any) -> Any:
    """M's sums, from the model's file."""
    content = model.to_bytes()
    length = int.from_bytes(content[12:20], "little")
    # A checksum follows the header and each tensor.
    offset = 20 + length + 4
    for tensor in json.loads(content[20 : 20 + length])["tensors"]:
        count = math.prod(tensor["shape"])
        if tensor["name"].startswith("pairwise"):
            return np.frombuffer(content, "<f4", count, offset)
        offset += 4 * count + 4
    raise ValueError("the model has no M")


def log_loss(model: Any, test: Path) -> float:
    return float(model.evaluate(test=test, predictor="fitted")["type_log_loss"][0].as_py())


def accuracy(session: Any, logs: Path, names: list[str], partitions: int) -> None:
    print("| Log | M: largest relative difference | Log loss, one machine | On Spark | Difference |")
    print("|---|---|---|---|---|")
    for name in names:
        one, _ = on_one_machine(logs / name / "train.parquet")
        many, _, _ = on_spark(session, logs / name / "train.parquet", partitions=partitions)
        own, other = table_of_m(one), table_of_m(many)
        # Below a thousandth of a pair, a sum is nothing but rounding.
        difference = np.max(np.abs(own - other) / np.maximum(own, 1e-3))
        alone, together = (log_loss(model, logs / name / "test.parquet") for model in (one, many))
        print(f"| {name} | {difference:.0e} | {alone:.4f} | {together:.4f} | {together / alone - 1:+.1%} |", flush=True)


def cost(session: Any, folder: Path, sizes: list[int], partitions: int) -> None:
    """With the same partitions at both sizes, the times' slope is the cost of an event."""
    logs = [folder / f"{events}.parquet" for events in (20_000, *sizes)]
    for log in logs:
        generate(log, int(log.stem), 20, int(log.stem) // 50)
    # Java compiles its code during the first run. The small log also serves to score the models.
    on_spark(session, logs[0], partitions=partitions)
    times = []
    for events, log in zip(sizes, logs[1:], strict=True):
        one, one_seconds = on_one_machine(log)
        many, seconds, rounds = on_spark(session, log, partitions=partitions)
        times.append((one_seconds, seconds))
        alone, together = (log_loss(model, logs[0]) for model in (one, many))
        print(
            f"\n{events:,} events, in wall and CPU seconds: one machine {one_seconds.round(1)}, Spark {seconds.round(1)}"
        )
        print(f"Log loss on a new log: {alone:.4f} and {together:.4f}\n")
        print_rounds(rounds)
    print()
    for name, (small, large) in zip(("One machine", "Spark"), zip(*times, strict=True), strict=True):
        each = (large - small) / (sizes[1] - sizes[0])
        print(
            f"{name}, wall and CPU: {(1e6 * each).round(1)} µs an event, and {(small - each * sizes[0]).round()} s besides"
        )


def print_rounds(rounds: list[Row]) -> None:
    print("| Step | Rounds | Seconds | Broadcast a round, MB | A task's result, MB |\n|---|---|---|---|---|")
    for step, count in Counter(row["step"] for row in rounds).items():
        own = [row for row in rounds if row["step"] == step]
        seconds = sum(row["seconds"] for row in own)
        sent = sum(row["sent"] for row in own) / count
        result = sum(row["received"] for row in own) / sum(row["results"] for row in own)
        print(f"| {step} | {count} | {seconds:.1f} | {sent / 1e6:.2f} | {result / 1e6:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parts = parser.add_subparsers(dest="part", required=True)
    of_accuracy = parts.add_parser("accuracy")
    of_accuracy.add_argument("logs", type=Path, help="a folder with NAME/train.parquet and NAME/test.parquet")
    of_accuracy.add_argument("--names", nargs="+", default=["loans", "badges"])
    of_accuracy.add_argument("--partitions", type=int, default=16)
    of_cost = parts.add_parser("cost")
    of_cost.add_argument("--events", type=int, nargs=2, default=[600_000, 3_000_000])
    of_cost.add_argument("--partitions", type=int, default=CORES)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        session = start(folder)
        try:
            if options.part == "accuracy":
                accuracy(session, options.logs, options.names, options.partitions)
            else:
                cost(session, Path(folder), options.events, options.partitions)
        finally:
            session.stop()


if __name__ == "__main__":
    main()
