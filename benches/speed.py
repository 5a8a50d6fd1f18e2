"""Time portent beside its peers and against itself, and print the table of docs/benchmarks.md.

LOGS holds the benchmark logs, each a folder with train.parquet and test.parquet. The large logs are
generated. All of it takes up to an hour and 4 GB of disk; --only picks sections.
"""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

from generate import generate
from measure import Cost, Portent, both, default_binary, logs_in, median, print_header, print_row, run

HERE = Path(__file__).resolve().parent
MILLION = 1_000_000

# Each line holds the work, portent's figure, the figure that it is compared with, and the result.
Lines = Iterator[tuple[str, str, str, str]]


def compared(work: str, after: Cost, before: Cost) -> tuple[str, str, str, str]:
    figures = [f"{cost.wall:.0f} s, {cost.megabytes:.0f} MB" for cost in (after, before)]
    ratios = f"{after.wall / before.wall:.1f} times the time, {after.megabytes / before.megabytes:.2f} the memory"
    return work, figures[0], figures[1], ratios


def cargo_bench(name: str, source: Path) -> str:
    manifest = HERE.parent / "Cargo.toml"
    return run("cargo", "bench", "--quiet", "--manifest-path", manifest, "--bench", name, "--", source)[1]


class Bench:
    def __init__(self, binary: Path, logs: Path, scratch: Path) -> None:
        self.binary, self.logs, self.scratch = binary, logs, scratch
        self.ingested = cache(self._ingested)
        self.trained = cache(self._trained)

    def generated(self, events: int, types: int, sequences: int) -> Path:
        path = self.scratch / f"{events}-{types}-{sequences}.parquet"
        if not path.exists():
            generate(path, events, types, sequences)
        return path

    def _ingested(self, source: Path) -> tuple[Portent, Cost]:
        portent = Portent(self.binary, self.scratch / f"{source.parent.name}-{source.stem}.db")
        return portent, portent.cost("ingest", source)

    def _trained(self, source: Path) -> tuple[Portent, Cost]:
        portent = self.ingested(source)[0]
        return portent, portent.cost("train", "--fresh")

    def training(self, source: Path, *flags: object, threads: int = 1) -> Cost:
        return self.ingested(source)[0].cost("train", "--fresh", "--threads", threads, *flags)

    def against(self, work: str, peer: str, logs: list[Path], *flags: object) -> Lines:
        """Compare CPU times on one thread. The two take turns on each log, since a machine's speed drifts."""
        ours = theirs = 0.0
        for log in logs:
            ours += self.training(log / "train.parquet", *flags).cpu
            theirs += json.loads(run(sys.executable, HERE / "peers.py", peer, log)[1])["cpu"]
        yield work, f"{ours:.1f} s", f"{theirs:.1f} s", f"{theirs / ours:.1f} times faster"

    def trees(self) -> Lines:
        logs = [log for log in logs_in(self.logs) if log.name != "smart_home"]
        yield from self.against(f"Training on {len(logs)} logs, against LightGBM (CPU)", "lightgbm", logs)

    def wide(self) -> Lines:
        yield from self.against("smart_home, against LightGBM (CPU)", "lightgbm", [self.logs / "smart_home"])

    def neural(self) -> Lines:
        for peer in ("s2p2", "nhp"):
            yield from self.against(f"taxi, against {peer.upper()} (CPU)", peer, [self.logs / "taxi"])

    def paper(self) -> Lines:
        work = "The paper's two passes on badges, against NumPy (CPU)"
        yield from self.against(work, "paper", [self.logs / "badges"], "--until", "credit")

    def shared_out(self) -> dict[str, Path]:
        return {"badges": self.logs / "badges/train.parquet", "one sequence": self.generated(300_000, 20, 1)}

    def cores(self) -> Lines:
        for name, source in self.shared_out().items():
            seconds, serial, *gains = map(float, cargo_bench("scaling", source).split())
            result = f"{serial:.1%} is serial; {gains[-1]:.1f} times faster"
            yield f"16 cores by the tasks' times, {name}", f"{seconds / gains[-1]:.1f} s", f"{seconds:.1f} s", result

    def threads(self) -> Lines:
        for name, source in self.shared_out().items():
            pairs = [(self.training(source, threads=2).wall, self.training(source).wall) for _ in range(3)]
            two, one = sorted(pairs, key=lambda pair: pair[1] / pair[0])[1]
            yield f"Two threads against one, {name}", f"{two:.1f} s", f"{one:.1f} s", f"{one / two:.2f} times faster"

    def large(self, events: int) -> dict[str, Path]:
        return {
            "one sequence": self.generated(events, 20, 1),
            "sequences of ten": self.generated(events, 20, events // 10),
        }

    def ingest(self) -> Lines:
        for name, source in self.large(10 * MILLION).items():
            ours = self.ingested(source)[1].wall
            bare = float(cargo_bench("bare_insert", source))
            work = f"Ingest of 10 million rows against bare inserts, {name}"
            yield work, f"{ours:.1f} s", f"{bare:.1f} s", f"{ours / bare:.2f} times as long"

    def fresh_job(self, source: Path) -> Cost:
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            portent = Portent(self.binary, Path(folder) / "job.db")
            return both(portent.cost("ingest", source), portent.cost("train"))

    def growth(self, work: str, small: Path, large: Path) -> Lines:
        """The small job runs twice before the large one and twice after, since a machine's speed drifts."""
        costs = [self.fresh_job(small), self.fresh_job(small)]
        after = both(self.ingested(large)[1], self.trained(large)[1])
        before = median([*costs, self.fresh_job(small), self.fresh_job(small)])
        yield compared(work, after, before)

    def events(self) -> Lines:
        for (name, small), large in zip(self.large(MILLION).items(), self.large(10 * MILLION).values(), strict=True):
            yield from self.growth(f"Ingest and train, 10 million events against 1, {name}", small, large)

    def types(self) -> Lines:
        few, many = (self.generated(MILLION, types, 10_000) for types in (50, 10_000))
        before, after = (both(self.ingested(source)[1], self.trained(source)[1]) for source in (few, many))
        yield compared("Ingest and train a million events, 10,000 types against 50", after, before)
        short, long = self.query(few, 21, "next"), self.query(many, 21, "next")
        figures = [f"{1000 * seconds:.0f} ms" for seconds in (long, short)]
        yield "`next` with 10,000 types against 50", figures[0], figures[1], f"{long / short:.1f} times as long"

    def query(self, source: Path, runs: int, *args: object) -> float:
        portent = self.trained(source)[0]
        return median([portent.cost(str(args[0]), *args[1:]) for _ in range(runs)]).wall

    def next(self) -> Lines:
        for (name, small), large in zip(self.large(10_000).items(), self.large(10 * MILLION).values(), strict=True):
            before, after = self.query(small, 21, "next"), self.query(large, 21, "next")
            work = f"`next` on 10 million events against 10 thousand, {name}"
            yield work, f"{1000 * after:.0f} ms", f"{1000 * before:.0f} ms", f"{after / before:.2f} times as long"

    def queries(self) -> Lines:
        every = ("next", "--all", "--format", "csv")
        seconds = self.query(self.generated(300_000, 20, 30_000), 5, *every)
        yield "`next --all`, 30,000 sequences of ten", f"{1000 * seconds:.0f} ms", "", ""
        for label, question in (("next --all", every), ("timeline", ("timeline",))):
            for name in ("loans", "badges"):
                seconds = self.query(self.logs / name / "train.parquet", 5, *question)
                yield f"`{label}`, {name}", f"{1000 * seconds:.0f} ms", "", ""


SECTIONS: list[Callable[[Bench], Lines]] = [
    Bench.trees,
    Bench.wide,
    Bench.neural,
    Bench.paper,
    Bench.threads,
    Bench.cores,
    Bench.ingest,
    Bench.events,
    Bench.types,
    Bench.next,
    Bench.queries,
]


def main() -> None:
    names = [section.__name__ for section in SECTIONS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", type=Path, metavar="LOGS")
    parser.add_argument("--portent", type=Path, default=default_binary())
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    args = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print_header(["Work", "portent", "Against", "Result"])
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args.portent, args.logs, Path(scratch))
        for section in SECTIONS:
            for line in section(bench) if section.__name__ in args.only else ():
                print_row(line)


if __name__ == "__main__":
    main()
