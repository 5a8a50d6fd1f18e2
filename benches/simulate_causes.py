"""Simulate logs of alarms whose cause graphs are known, for cause_graphs.py.

Each log is a branching process on a random acyclic graph, on devices that form
a network. Every trait is drawn anew for each seed: size, density, lags, hidden
common causes, incidents across devices, repeats, and how coarse the clock is.
Writes FOLDER/SEED/{train.csv,true_edges.csv,traits.json}. Needs numpy.
"""

import argparse
import json
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Whole = NDArray[np.int64]
# Each event's device, time and type.
Events = tuple[Whole, Floats, Whole]


@dataclass(frozen=True)
class Traits:
    """Durations are in units of the typical lag of a cause."""

    types: int
    events: int
    devices: int
    # The share of pairs of types with an edge, one way or the other.
    density: float
    # Edges fall anywhere ("even"), mostly on "hubs", or mostly within "groups".
    layout: str
    # The mean number of events that one event causes.
    branching: float
    # The mean gap between a device's uncaused events.
    gap: float
    # Standard deviations of logarithms.
    weight_spread: float
    type_spread: float
    device_spread: float
    affinity_spread: float
    lag_spread: float
    lag_shape: str
    # Types that cause others but are not logged.
    hidden: int
    # The share of caused events that fall on a neighbouring device.
    spill: float
    # The share of uncaused events that come in incidents on many devices at once.
    incidents: float
    # The chance that an event repeats itself.
    repeats: float
    # An alarm is not logged again within this time of its last.
    hold: float
    # Each type is reported late by its own time, of about this much.
    delay: float
    # Each time is off by about this much, and then rounded down to the resolution.
    jitter: float
    resolution: float
    # The order of one timestamp's events: as they "happened", "random" or by "type".
    tie_order: str


def draw_traits(random: np.random.Generator) -> Traits:
    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def sometimes(chance: float, value: float) -> float:
        return value if random.random() < chance else 0.0

    return Traits(
        types=int(between(8, 32)),
        events=int(between(1000, 50000)),
        devices=int(between(1, 400)),
        density=between(0.15, 0.6),
        layout=str(random.choice(["even", "hubs", "groups"])),
        branching=between(0.3, 1.2),
        gap=between(0.3, 1000),
        weight_spread=random.uniform(0.3, 1.8),
        type_spread=random.uniform(0.3, 1.8),
        device_spread=random.uniform(0, 1.5),
        affinity_spread=sometimes(0.6, random.uniform(0.5, 2)),
        lag_spread=random.uniform(0, 1.5),
        lag_shape=str(random.choice(["exponential", "lognormal", "sharp"])),
        hidden=int(sometimes(0.6, random.uniform(1, 10))),
        spill=sometimes(0.6, random.uniform(0.1, 0.9)),
        incidents=sometimes(0.6, random.uniform(0.1, 0.9)),
        repeats=sometimes(0.6, random.uniform(0.1, 0.8)),
        hold=sometimes(0.3, between(0.5, 10)),
        delay=sometimes(0.3, between(0.3, 3)),
        jitter=sometimes(0.4, between(0.1, 3)),
        resolution=between(0.2, 10) if random.random() < 0.5 else 0.001,
        tie_order=str(random.choice(["happened", "random", "type"])),
    )


def draw_graph(random: np.random.Generator, traits: Traits) -> Floats:
    """The mean number of each outcome that one cue causes. Hidden types come last."""
    types = traits.types
    degrees = random.lognormal(0, 1, types)
    groups = random.integers(3, size=types)
    odds = {
        "even": np.ones((types, types)),
        "hubs": np.outer(degrees, degrees),
        "groups": np.where(groups[:, None] == groups, 1, 0.1),
    }[traits.layout]
    edges = np.triu(random.random(odds.shape) < traits.density * odds / odds.mean(), 1)
    edges[0, 1] = True
    sizes = edges * random.lognormal(0, traits.weight_spread, edges.shape)
    sizes = np.minimum(sizes * traits.branching * types / sizes.sum(), 0.95)
    order = random.permutation(types)
    weights = np.zeros((types + traits.hidden, types + traits.hidden))
    weights[np.ix_(order, order)] = sizes
    for hidden in range(types, types + traits.hidden):
        outcomes = random.choice(types, random.integers(2, 6), replace=False)
        weights[hidden, outcomes] = random.uniform(0.3, 0.9, len(outcomes))
    return weights


def uncaused(random: np.random.Generator, traits: Traits, weights: Floats) -> tuple[Events, float]:
    """The events that start the cascades, and the log's length."""
    kinds = len(weights)
    rates = (
        random.lognormal(0, traits.device_spread, (traits.devices, 1))
        * random.lognormal(0, traits.type_spread, kinds)
        * random.lognormal(0, traits.affinity_spread, (traits.devices, kinds))
    )
    rates /= rates.sum()
    cascade = np.linalg.inv(np.eye(kinds) - weights)[:, : traits.types].sum(axis=1)
    size = rates.sum(axis=0) @ cascade * (1 + traits.repeats / (1 - traits.repeats))
    count = int(traits.events / size) + 1
    span = count * traits.gap / traits.devices
    device, kind = np.divmod(random.choice(rates.size, count, p=rates.ravel()), kinds)
    time = random.uniform(0, span, count)
    # An incident draws events of every type from a block of neighbouring devices.
    blocks = traits.devices // 8 + 1
    each = max(1, count // blocks // int(random.integers(10, 100)))
    starts = random.uniform(0, span, (blocks, each))
    lengths = random.lognormal(np.log(10), 1, (blocks, each))
    incident = (device // 8, random.integers(each, size=count))
    during = starts[incident] + random.exponential(lengths[incident])
    time = np.where(random.random(count) < traits.incidents, during, time)
    return (device, time, kind), span


def cascades(random: np.random.Generator, traits: Traits, weights: Floats, first: Events) -> Events:
    lags = random.lognormal(0, traits.lag_spread, weights.shape)
    generations = [first]
    while len(generations[-1][0]):
        device, time, kind = generations[-1]
        parent, outcome = np.nonzero(random.random((len(kind), len(weights))) < weights[kind])
        count = len(parent)
        shape = {
            "exponential": random.exponential(1, count),
            "lognormal": random.lognormal(0, 1, count),
            "sharp": random.lognormal(0, 0.25, count),
        }[traits.lag_shape]
        step = random.choice([-2, -1, 1, 2], count)
        step *= random.random(count) < traits.spill
        generations.append(
            (
                (device[parent] + step) % traits.devices,
                time[parent] + lags[kind[parent], outcome] * shape,
                outcome,
            )
        )
    device, time, kind = (np.concatenate(part) for part in zip(*generations))
    return device, time, kind


def with_repeats(random: np.random.Generator, traits: Traits, events: Events) -> Events:
    """Adds runs of one type, each type at its own pace, which cause nothing."""
    device, time, kind = events
    pace = random.lognormal(np.log(5), 1.5, kind.max() + 1)
    chance = np.minimum(traits.repeats * random.uniform(0.5, 1.5, len(pace)), 0.9)
    runs = [events]
    while len(kind):
        again = random.random(len(kind)) < chance[kind]
        device, kind = device[again], kind[again]
        time = time[again] + pace[kind] * random.lognormal(0, 0.5, len(kind))
        runs.append((device, time, kind))
    device, time, kind = (np.concatenate(part) for part in zip(*runs))
    return device, time, kind


def logged(random: np.random.Generator, traits: Traits, events: Events, span: float) -> Events:
    """What reaches the log, in its order, with times in ticks of its clock."""
    device, time, kind = events
    order = np.lexsort((time, kind, device))
    device, time, kind = device[order], time[order], kind[order]
    held = np.zeros(len(time), dtype=bool)
    held[1:] = (np.diff(device) == 0) & (np.diff(kind) == 0)
    held[1:] &= np.diff(time) < traits.hold
    kept = ~held & (kind < traits.types) & (time < span)
    device, time, kind = device[kept], time[kept], kind[kept]
    time = time + random.exponential(traits.delay, traits.types)[kind]
    time = time + random.normal(0, traits.jitter, len(time))
    ticks = np.floor(time / traits.resolution)
    ties = {"happened": time, "random": random.random(len(time)), "type": kind}
    order = np.lexsort((ties[traits.tie_order], ticks))
    return device[order], ticks[order] - ticks.min(), kind[order]


def write(folder: Path, seed: int) -> None:
    random = np.random.default_rng(seed)
    traits = draw_traits(random)
    weights = draw_graph(random, traits)
    first, span = uncaused(random, traits, weights)
    events = with_repeats(random, traits, cascades(random, traits, weights, first))
    device, time, kind = logged(random, traits, events, span)
    # An edge counts only if the log holds both of its types.
    seen = set(kind.tolist())
    edges = [edge for edge in np.argwhere(weights).tolist() if seen.issuperset(edge)]
    rows = (f"d{d},{t:.0f},a{k}\n" for d, t, k in zip(device, time, kind))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "train.csv").write_text("sequence,time,type\n" + "".join(rows))
    (folder / "true_edges.csv").write_text("cue,outcome\n" + "".join(f"a{cue},a{outcome}\n" for cue, outcome in edges))
    (folder / "traits.json").write_text(json.dumps(asdict(traits)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--logs", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1000)
    args = parser.parse_args()
    for seed in range(args.first_seed, args.first_seed + args.logs):
        write(args.folder / str(seed), seed)


if __name__ == "__main__":
    main()
