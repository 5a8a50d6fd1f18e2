"""The peers: boosted trees, a sequence's own counts, neural point processes, and the paper's rule.

usage: peers.py lightgbm|recent|paper|nhp|s2p2 LOG_FOLDER

Prints one JSON object. Every peer runs on one thread, and `cpu` counts its training alone.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

Scores = dict[str, float]

DAY = 86_400
TREES: dict[str, Any] = {
    "learning_rate": 0.1,
    "num_leaves": 15,
    "min_data_in_leaf": 30,
    "lambda_l2": 5,
    "max_bin": 127,
    "num_threads": 1,
    "verbose": -1,
}


def read(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A log's training and test rows. A log that is one file, NAME.parquet, has no test rows."""
    if folder.is_dir():
        return pd.read_parquet(folder / "train.parquet"), pd.read_parquet(folder / "test.parquet")
    rows = pd.read_parquet(folder.with_suffix(".parquet"))
    return rows, rows.iloc[:0]


def load(folder: Path) -> pd.DataFrame:
    """Events in order of sequence and time, with times in seconds and with `kind` (0 to n - 1), `gap` and `part`.

    Sequences are numbered, and `sequence_name` keeps their names. The last eighth of the training events is for
    validation: by time where the test continues the training sequences, and otherwise by sequence.
    """
    train, test = read(folder)
    if test["sequence"].isin(train["sequence"].unique()).any():
        late = train["time"] > train["time"].quantile(7 / 8)
    else:
        order, names = pd.factorize(train["sequence"])
        late = pd.Series(order >= len(names) * 7 // 8, index=train.index)
    parts = [train.assign(part=np.where(late, "check", "fit")), test.assign(part="test")]
    events = pd.concat(parts, ignore_index=True)
    if events["time"].dtype.kind == "M":
        events["time"] = (events["time"] - pd.Timestamp(0, tz=events["time"].dt.tz)).dt.total_seconds()
    events["type"], events["sequence_name"] = events["type"].astype(str), events["sequence"].astype(str)
    events["kind"], events["sequence"] = pd.factorize(events["type"])[0], pd.factorize(events["sequence"])[0]
    events = events.sort_values(["sequence", "time"], kind="stable", ignore_index=True)
    return events.assign(gap=events.groupby("sequence")["time"].diff())


def history(events: pd.DataFrame) -> pd.DataFrame:
    """What the trees know of a sequence just after each event.

    That is the last five types, the last three gaps, each type's count and age, the position and the clock.
    """
    by_sequence, times = events.groupby("sequence"), events["time"]
    kinds = int(events["kind"].max()) + 1
    masks = [events["kind"] == kind for kind in range(kinds)]
    columns = {f"type_{back}": by_sequence["kind"].shift(back).fillna(kinds) for back in range(5)}
    columns |= {f"gap_{back}": by_sequence["gap"].shift(back) for back in range(3)}
    if events["sequence"].nunique() > 1:
        columns |= {f"count_{kind}": mask.groupby(events["sequence"]).cumsum() for kind, mask in enumerate(masks)}
        columns |= {"date": times, "position": by_sequence.cumcount()}
        columns["since_start"] = times - by_sequence["time"].transform("first")
    for kind, mask in enumerate(masks):
        columns[f"since_{kind}"] = times - times.where(mask).groupby(events["sequence"]).ffill()
    return pd.DataFrame(columns | {"time_of_day": times % DAY, "time_of_week": times % (7 * DAY)})


def boost(inputs: pd.DataFrame, label: np.ndarray, part: np.ndarray, **settings: Any) -> tuple[Any, float]:
    """LightGBM on the rows whose part is "fit" or "check", and the CPU time of choosing its number of rounds.

    A first fit stops early on the "check" rows. The model returned is a second fit, on the rows of both parts.
    """
    import lightgbm as lgb

    categories = [name for name in inputs if name.startswith(("type_", "category_"))]
    fit, check, whole = (
        lgb.Dataset(inputs[rows].astype(float), label[rows], categorical_feature=categories)
        for rows in (part == "fit", part == "check", np.isin(part, ["fit", "check"]))
    )
    settings = TREES | settings
    started = time.process_time()
    stop = lgb.early_stopping(round(1 / settings["learning_rate"]), verbose=False)
    model = lgb.train(settings, fit, 400, valid_sets=[check], callbacks=[stop])
    cpu = time.process_time() - started
    return lgb.train(settings, whole, model.best_iteration), cpu


def next_type(events: pd.DataFrame, inputs: pd.DataFrame, **settings: Any) -> Scores:
    """The scores of trees that predict the next type from these inputs, one row an event."""
    by_sequence = events.groupby("sequence")
    label, part = by_sequence["kind"].shift(-1).to_numpy(), by_sequence["part"].shift(-1).fillna("").to_numpy(str)
    task = {"objective": "multiclass", "num_class": int(events["kind"].max()) + 1, "max_delta_step": 2}
    model, cpu = boost(inputs, label, part, **task, **settings)
    test = part == "test"
    return {"cpu": cpu, **type_scores(model.predict(inputs[test].astype(float)), label[test].astype(int))}


def lightgbm(events: pd.DataFrame) -> Scores:
    return next_type(events, history(events))


def type_scores(shares: np.ndarray, truth: np.ndarray) -> Scores:
    given = shares[np.arange(len(truth)), truth]
    return {
        "accuracy": float(np.mean(shares.argmax(1) == truth)),
        "type_log_loss": float(-np.log(given + 1e-12).mean()),
    }


def recent(events: pd.DataFrame) -> Scores:
    """No training: each sequence's fading transition counts, smoothed by its fading type counts."""
    kinds, shares, truth = int(events["kind"].max()) + 1, [], []
    for _, sequence in events.groupby("sequence"):
        singles, pairs = np.zeros(kinds), np.zeros((kinds, kinds))
        order, parts = sequence["kind"].to_list(), sequence["part"].to_list()
        for index in range(1, len(order)):
            singles = 0.997 * singles + (np.arange(kinds) == order[index - 1])
            row = pairs[order[index - 1]]
            if parts[index] == "test":
                smoothed = row + 2 * (singles + 0.01) / (singles.sum() + 0.01 * kinds)
                shares.append(smoothed / smoothed.sum())
                truth.append(order[index])
            row *= 0.99
            row[order[index]] += 1
    return type_scores(np.array(shares), np.array(truth))


def paper(events: pd.DataFrame) -> Scores:
    """The paper's two passes in NumPy, in double precision, on portent's grid. Only their time counts."""
    events = events[events["part"] != "test"]
    kinds, k, step = int(events["kind"].max()) + 1, 8, 0.5
    gaps, spans = events["gap"][events["gap"] > 0], events.groupby("sequence")["gap"].sum()
    longest = min(spans.quantile(0.95), 100 * gaps.mean())
    lags = np.exp(np.arange(np.log(gaps.quantile(0.005)), np.log(longest) + step, step))
    orders = np.arange(k + 1)
    factorials = np.cumprod(np.maximum(orders, 1))
    shift = orders[:, None] - orders

    def poisson(means: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(-means[..., None]) * means[..., None] ** orders / factorials)

    def advanced(state: np.ndarray, gap: float) -> np.ndarray:
        """`state` is [node, stage, type]. A sequence's first event has no gap, and empties it."""
        return 0 * state if np.isnan(gap) else np.asarray((poisson(k * gap / lags)[:, shift] * (shift >= 0)) @ state)

    started, steps = time.process_time(), list(zip(events["gap"], events["kind"], strict=True))
    state, sums = np.zeros((len(lags), k + 1, kinds)), np.zeros((kinds, len(lags), kinds))
    for gap, kind in steps:
        state = advanced(state, gap)
        sums[kind] += k * state[:, k]
        state[:, 0, kind] += 1
    counts = np.bincount(events["kind"], minlength=kinds)
    log_lift = np.log((sums.T + 1) / (counts[:, None, None] * lags[:, None] * counts / spans.sum() + 1))
    reader = k * step * poisson(k * lags[:, None] / lags)[:, :, ::-1]
    targets, credit = reader[:, :, 0] @ log_lift + np.log(1.77571), np.zeros_like(log_lift)
    reader = reader.reshape(len(lags), -1)
    for gap, kind in steps:
        state = advanced(state, gap)
        credit[kind] += 0.01 * (targets[kind] - reader @ state.reshape(-1, kinds) - credit[kind])
        state[:, 0] += credit[kind]
    return {"cpu": time.process_time() - started}


def neural(name: str, events: pd.DataFrame) -> Scores:
    """An EasyTPP model. `cpu` is the time to its best validation pass; ten more passes confirm it."""
    import torch
    from easy_tpp import model as models
    from easy_tpp.config_factory.model_config import ModelConfig

    torch.set_num_threads(1)
    torch.manual_seed(0)
    kinds = int(events["kind"].max()) + 1
    sizes = {"num_event_types": kinds, "num_event_types_pad": kinds + 1, "event_pad_index": kinds, "hidden_size": 64}
    network = getattr(models, name)(ModelConfig(**sizes, model_specs={"P": 16, "relative_time": True}))
    optimizer = torch.optim.Adam(network.parameters(), lr=0.01)
    events = events.assign(place=events.groupby("sequence").cumcount())

    def sweep(part: str, points: int = 20) -> float:
        """One pass, learning if `part` is "fit". Returns the mean log likelihood."""
        wide = events[events["part"] == part].pivot(index="sequence", columns="place")
        times, gaps, marks = (
            torch.tensor(wide[column].fillna(filler).to_numpy(float))
            for column, filler in (("time", 0), ("gap", 0), ("kind", kinds))
        )
        network.loss_integral_num_sample_per_step = points
        total = count = 0.0
        for rows in torch.randperm(len(times)).split(64):
            with torch.set_grad_enabled(part == "fit"):
                loss, scored = network.loglike_loss(
                    time_seqs=times[rows].float(),
                    time_delta_seqs=gaps[rows].float(),
                    type_seqs=marks[rows].long(),
                    seq_non_pad_mask=marks[rows] < kinds,
                    attention_mask=None,
                )
            if part == "fit":
                optimizer.zero_grad()
                (loss / scored).backward()
                torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
                optimizer.step()
            total, count = total - loss.item(), count + float(scored)
        return total / count

    started, kept = time.process_time(), {}
    passes: list[tuple[float, float]] = []
    while not passes or passes.index(max(passes)) >= len(passes) - 10:
        sweep("fit")
        passes.append((sweep("check"), time.process_time() - started))
        if passes[-1] == max(passes):
            kept = {key: value.clone() for key, value in network.state_dict().items()}
    network.load_state_dict(kept)
    # Few integration points flatter the score.
    return {"cpu": max(passes)[1], "log_likelihood": sweep("test", points=300)}


PEERS: dict[str, Callable[[pd.DataFrame], Scores]] = {
    "lightgbm": lightgbm,
    "recent": recent,
    "paper": paper,
    "nhp": partial(neural, "NHP"),
    "s2p2": partial(neural, "S2P2"),
}

if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in PEERS:
        raise SystemExit(__doc__)
    print(json.dumps(PEERS[sys.argv[1]](load(Path(sys.argv[2])))))
