"""Boosted trees for one question each: an outcome, the remaining time, or the next type given the attributes.

They are the peers of outcomes.py and questions.py. Every function takes the events of `peers.load`.
"""

from typing import Any

import numpy as np
import pandas as pd

import peers
from peers import DAY

NOT_ATTRIBUTES = ["sequence", "sequence_name", "time", "type", "kind", "gap", "part"]
# Many rows come from one sequence and say nearly the same, so these trees learn more slowly than those of peers.py.
CAUTIOUS = {"learning_rate": 0.05, "feature_fraction": 0.5, "cat_smooth": 30}


def attributes(events: pd.DataFrame) -> pd.DataFrame:
    """Each attribute's latest value just after each event, and its value one event earlier."""
    columns = {}
    for name in events.columns.drop(NOT_ATTRIBUTES):
        values = events[name]
        if pd.api.types.is_numeric_dtype(values):
            prefix, numbers = "number", values.astype(float)
        else:
            prefix, numbers = "category", pd.Series(pd.factorize(values)[0]).where(values.notna())
        latest = numbers.groupby(events["sequence"]).ffill()
        columns[f"{prefix}_{name}"] = latest
        columns[f"{prefix}_{name}_earlier"] = latest.groupby(events["sequence"]).shift()
    return pd.DataFrame(columns, index=events.index)


def outcome_inputs(events: pd.DataFrame, origins: pd.DataFrame) -> pd.DataFrame:
    """An origin is a row with `event` (the index of its sequence's latest event), `now` and `came`."""
    known = peers.history(events).drop(columns="date", errors="ignore").join(attributes(events))
    inputs = known.iloc[origins["event"]].reset_index(drop=True)
    now = origins["now"]
    silence = now - events["time"].to_numpy()[origins["event"]]
    ages = inputs.filter(regex="^since_").add(silence, axis=0)
    return inputs.assign(**ages, silence=silence, time_of_day=now % DAY, time_of_week=now % (7 * DAY))


def fitted_chances(inputs: pd.DataFrame, earlier: pd.DataFrame, **settings: Any) -> np.ndarray:
    """Learn from the first rows, which are those of the earlier origins, and return the chances of the rest."""
    part, came = np.full(len(inputs), "test", dtype="U5"), np.zeros(len(inputs))
    part[: len(earlier)] = np.where(earlier["now"] > earlier["now"].quantile(0.8), "check", "fit")
    came[: len(earlier)] = earlier["came"]
    model, _ = peers.boost(inputs, came, part, objective="binary", **CAUTIOUS | settings)
    return np.asarray(model.predict(inputs[part == "test"].astype(float)))


def outcome_chances(events: pd.DataFrame, earlier: pd.DataFrame, later: pd.DataFrame) -> np.ndarray:
    """The plain peer."""
    return fitted_chances(outcome_inputs(events, pd.concat([earlier, later], ignore_index=True)), earlier)


def cautious_chances(
    events: pd.DataFrame, earlier: pd.DataFrame, later: pd.DataFrame, target: str, within: float
) -> np.ndarray:
    """The stronger peer: two sets of cautious trees that favour recent dates, and also read fading counts."""
    recency = np.exp2(2 * (earlier["now"] - earlier["now"].max()) / np.ptp(earlier["now"].to_numpy()))
    earlier = earlier[np.random.default_rng(0).random(len(earlier)) < recency * min(1, 60_000 / recency.sum())]
    origins = pd.concat([earlier, later], ignore_index=True)
    inputs = outcome_inputs(events, origins)
    kinds = [target, *events["type"].value_counts().index[:10]]
    masks = np.column_stack([np.ones(len(events)), *(events["type"] == kind for kind in kinds)])
    for scale in within * 4.0 ** np.arange(-1, 4):
        fades, counts = np.exp(-events["gap"].fillna(np.inf).to_numpy() / scale), masks.copy()
        for row in np.flatnonzero(fades):
            counts[row] += fades[row] * counts[row - 1]
        faded = counts[origins["event"]] * np.exp(-inputs[["silence"]].to_numpy() / scale)
        inputs = inputs.join(pd.DataFrame(faded).add_prefix(f"fading_{scale:.0f}_"))
    shapes: list[dict[str, Any]] = [{"extra_trees": True}, {"num_leaves": 8, "feature_fraction": 0.3}]
    chances = [fitted_chances(inputs, earlier, min_data_in_leaf=50, learning_rate=0.08, **own) for own in shapes]
    return np.asarray(np.mean(chances, axis=0))


def remaining_error(events: pd.DataFrame) -> float:
    """The mean absolute error, in days, of the time from each test event to its sequence's last.

    The trees correct the median by last type. They are not told the date, which would give away how soon the log ends.
    """
    days = (events.groupby("sequence")["time"].transform("max") - events["time"]) / DAY
    test = events["part"] == "test"
    usual = days.mask(test).groupby(events["kind"]).transform("median").fillna(days[~test].median())
    inputs = peers.history(events).drop(columns="date")
    model, _ = peers.boost(inputs, (days - usual).to_numpy(), events["part"].to_numpy(str), objective="l1", **CAUTIOUS)
    predicted = (usual[test] + model.predict(inputs[test].astype(float))).clip(lower=0)
    return float((predicted - days[test]).abs().mean())


def next_type_loss(events: pd.DataFrame, with_attributes: bool) -> float:
    inputs = peers.history(events).join(attributes(events)) if with_attributes else peers.history(events)
    return peers.next_type(events, inputs, **CAUTIOUS | {"learning_rate": 0.1})["type_log_loss"]
