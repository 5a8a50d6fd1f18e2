"""Score totals, backlogs and customers' values beside their peers, and print the tables of docs/benchmarks.md.

DATA holds the folder `cases`. The peers come from statsforecast and Lifetimes, and are fitted on every run.
"""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from lifetimes import GammaGammaFitter, ParetoNBDFitter
from statsforecast.models import AutoETS

from measure import Portent, default_binary, print_scores

DAY = pd.Timedelta(days=1)
HORIZON = 28
COUNTED = [
    "billing",
    "city311",
    "fines",
    "flights",
    "grocery",
    "helpdesk",
    "loans",
    "orders",
    "permits",
    "sepsis",
    "servicenow",
]
# The logs of cases, each with the types that end one.
ENDS = {
    "billing": ["BILLED", "DELETE"],
    "city311": ["completed", "closed as duplicate"],
    "fines": ["Payment", "Send for Credit Collection"],
    "helpdesk": ["Closed"],
    "servicenow": ["Closed"],
}
# The shops, each with the last day that is learned and the days that are forecast.
SHOPS = {"cdnow": ("1997-09-30", 273), "orders": ("2011-08-31", 91)}


def read(data: Path, name: str) -> pd.DataFrame:
    whole = data / "cases" / f"{name}.parquet"
    files = [whole] if whole.exists() else [data / "cases" / name / f"{part}.parquet" for part in ("train", "test")]
    return pd.concat(map(pd.read_parquet, files), ignore_index=True).sort_values("time", kind="stable")


@contextmanager
def trained(binary: Path, log: pd.DataFrame, cut: pd.Timestamp, *flags: str) -> Iterator[Portent]:
    """A store that holds the whole log, with a model that has learned only the events up to the cut."""
    with tempfile.TemporaryDirectory() as folder:
        portent, early, late = Portent(binary, Path(folder) / "log.db"), Path(folder) / "a", Path(folder) / "b"
        log[log["time"] <= cut].to_parquet(early, index=False)
        portent.cost("ingest", early)
        portent.cost("train", *flags)
        if log["time"].max() > cut:
            log[log["time"] > cut].to_parquet(late, index=False)
            portent.cost("ingest", late)
        yield portent


def counts(binary: Path, log: pd.DataFrame) -> list[float]:
    """The errors over AutoETS's by day, by week and in all, and then the share that the ranges held for each."""
    cut = log["time"].quantile(0.6).floor("D")
    lasts = (log["time"].quantile(share).floor("D") - HORIZON * DAY for share in (0.95, 0.99))
    dates = pd.date_range(cut, next(last for last in lasts if last > cut), periods=10).floor("D").unique()
    kinds = list(log.loc[log["time"] <= cut, "type"].value_counts().index[:3])
    daily = {kind: log[log["type"] == kind].groupby(log["time"].dt.ceil("D")).size() for kind in kinds}
    calendar = pd.date_range(log["time"].min().ceil("D"), log["time"].max().ceil("D"))
    table = pd.DataFrame(daily).reindex(calendar).fillna(0)
    # For each length of window, rows of what came, the peer's forecast, and portent's with its range.
    scored: dict[int, list[np.ndarray]] = {1: [], 7: [], HORIZON: []}
    with trained(binary, log, cut, "--tail", "open") as portent:
        for date in dates:
            past, later = table[table.index <= date].tail(365), table[table.index > date].head(HORIZON)
            peer = {kind: AutoETS(season_length=7).forecast(past[kind].to_numpy(), HORIZON)["mean"] for kind in kinds}
            for days, rows in scored.items():
                flags = ("--horizon", f"{HORIZON}d", "--every", f"{days}d", "--at", date.isoformat(), "--type", *kinds)
                for kind, own in pd.DataFrame(portent.rows("totals", *flags)).groupby("type"):
                    sums = [each.reshape(-1, days).sum(1) for each in (later[kind].to_numpy(), peer[kind].clip(0))]
                    rows.append(np.column_stack([*sums, own[["expected", "low", "high"]]]))
    ratios, held = [], []
    for rows in scored.values():
        came, theirs, ours, low, high = np.concatenate(rows).T
        ratios.append(np.abs(ours - came).mean() / np.abs(theirs - came).mean())
        held.append(np.mean((low <= came) & (came <= high)))
    return ratios + held


def backlog(binary: Path, log: pd.DataFrame, ends: list[str]) -> list[float]:
    """For one week and for four: the error over that of an unchanged backlog, and the share that the ranges held."""
    figures = []
    with trained(binary, log, log["time"].max(), "--tail", "open", "--end", *ends) as portent:
        for horizon in ("1w", "4w"):
            unchanged, _, ours = portent.rows("backtest", "--backlog", "--horizon", horizon, "--every", "1w")
            figures += [ours["mae"] / unchanged["mae"], ours["coverage_80"]]
    return figures


def pareto_nbd(past: pd.DataFrame, cut: pd.Timestamp, days: int) -> dict[str, pd.Series]:
    """Each customer's purchases and spend by Pareto/NBD with Gamma-Gamma, which count in weeks."""
    each = past.groupby("sequence")
    first, repeats = each["time"].min(), each.size() - 1
    history = (repeats, (each["time"].max() - first) / DAY / 7, (cut - first) / DAY / 7)
    model = ParetoNBDFitter().fit(*history, initial_params=np.array([0.6, 0.3, 0.6, 0.3]))
    size = ((each["amount"].sum() - each["amount"].first()) / repeats).fillna(0)
    sizes = GammaGammaFitter().fit(repeats[size > 0], size[size > 0])
    purchases = model.predict(days / 7, *history)
    return {"events": purchases, "value": purchases * sizes.conditional_expected_average_profit(repeats, size)}


def customers(binary: Path, log: pd.DataFrame, last: str, days: int) -> list[float]:
    """For purchases and for spend: the root mean squared error over the peer's, and both sums over the true one."""
    keys = [pd.to_datetime(log["time"], utc=True).dt.floor("D"), log["sequence"].astype(str)]
    log = log.groupby(keys)["amount"].sum().reset_index().assign(type="purchase")
    cut = pd.Timestamp(last, tz="UTC")
    past = log[log["time"] <= cut]
    later = log[(log["time"] > cut) & (log["time"] <= cut + days * DAY)].groupby("sequence")["amount"]
    with trained(binary, past, cut) as portent:
        flags = ("--reward", "purchase=amount", "--horizon", f"{days}d", "--all", "--at", cut.isoformat())
        ours = pd.DataFrame(portent.rows("value", *flags)).set_index("sequence")
    theirs, figures = pareto_nbd(past, cut, days), []
    for column, sums in (("events", later.size()), ("value", later.sum())):
        came = sums.reindex(ours.index).fillna(0)
        squares = [((guess[column] - came) ** 2).mean() for guess in (ours, theirs)]
        figures += [(squares[0] / squares[1]) ** 0.5, *(guess[column].sum() / came.sum() for guess in (ours, theirs))]
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--portent", type=Path, default=default_binary())
    args = parser.parse_args()
    rows = {name: counts(args.portent, read(args.data, name)) for name in COUNTED}
    print_scores(["Log", "Error: day", "Week", "Four weeks", "Coverage: day", "Week", "Four weeks"], rows, 2)
    rows = {name: backlog(args.portent, read(args.data, name), ends) for name, ends in ENDS.items()}
    print_scores(["Log", "One week: error", "Coverage", "Four weeks: error", "Coverage"], rows, 2)
    rows = {name: customers(args.portent, read(args.data, name), *cut) for name, cut in SHOPS.items()}
    print_scores(["Log", "Purchases: error", "Sum", "The peer's sum", "Spend: error", "Sum", "The peer's sum"], rows, 3)


if __name__ == "__main__":
    main()
