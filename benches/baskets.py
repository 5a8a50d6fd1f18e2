"""Choose ten products for each customer of a shop, beside three peers, and print the table of docs/benchmarks.md.

LOG is a folder with train.parquet and test.parquet, in which a sequence is a customer and a type is a product. The
score is the share of the ten that the customer buys in the 90 days after train.parquet ends. Only customers who come
back in that time are scored.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import peers
from measure import Portent, both, default_binary, print_header, print_row

CHOSEN = 10
HORIZON_DAYS = 90
KEYS = ["sequence", "type"]


def load(folder: Path) -> pd.DataFrame:
    """The purchases, with `day` counted from the last one of train.parquet."""
    train, test = (pd.read_parquet(folder / f"{part}.parquet") for part in ("train", "test"))
    sales = pd.concat([train, test], ignore_index=True).astype({"sequence": str, "type": str})
    return sales[KEYS].assign(day=(sales["time"] - train["time"].max()) / pd.Timedelta(days=1))


def pairs_on(sales: pd.DataFrame, today: float) -> pd.DataFrame:
    """The trees' inputs on a day, for each customer with each of their own products and each of the best sellers."""
    past = sales[sales["day"] <= today]
    past = past[KEYS].assign(age=np.floor(today - past["day"])).drop_duplicates()
    fading = {f"within_{days}": np.exp(-past["age"] / days) for days in (15, 60, 240)}
    past = past.assign(**fading, purchases=1, last_month=past["age"] < 30)

    def summary(rows: pd.DataFrame, keys: list[str], prefix: str) -> pd.DataFrame:
        groups = rows.groupby(keys)
        counts = groups[[*fading, "purchases", "last_month"]].sum()
        return counts.assign(newest=groups["age"].min(), oldest=groups["age"].max()).add_prefix(prefix)

    own, products = summary(past, KEYS, "own_"), summary(past, ["type"], "product_")
    customers = summary(past.drop_duplicates(["sequence", "age"]), ["sequence"], "visits_")
    for table, key in ((products, "type"), (customers, "sequence")):
        table[f"purchases_a_pair_by_{key}"] = own.groupby(key)["own_purchases"].mean()
    popular = products.nlargest(3 * CHOSEN, "product_last_month").index.to_frame()
    pairs = own.reset_index().merge(customers.index.to_frame().merge(popular, how="cross"), how="outer", on=KEYS)
    return pairs.join(products, on="type").join(customers, on="sequence")


def is_bought(pairs: pd.DataFrame, sales: pd.DataFrame, today: float) -> np.ndarray:
    coming = sales[(sales["day"] > today) & (sales["day"] <= today + HORIZON_DAYS)]
    return np.asarray(pairs.set_index(KEYS).index.isin(coming.set_index(KEYS).index))


def tree_chances(sales: pd.DataFrame, pairs: pd.DataFrame) -> np.ndarray:
    """The trees learn from three earlier days whose horizons end by day 0. The latest one chooses their rounds."""
    earlier = []
    for today, part in ((-HORIZON_DAYS - 60, "fit"), (-HORIZON_DAYS - 30, "fit"), (-HORIZON_DAYS, "check")):
        then = pairs_on(sales, today)
        earlier.append(then.assign(bought=is_bought(then, sales, today), part=part))
    rows, inputs = pd.concat(earlier, ignore_index=True), pairs.columns.drop(KEYS)
    model, _ = peers.boost(rows[inputs], rows["bought"].to_numpy(), rows["part"].to_numpy(str), objective="binary")
    return np.asarray(model.predict(pairs[inputs].astype(float)))


def portent_chances(binary: Path, train: Path) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        portent, answer = Portent(binary, Path(folder) / "shop.db"), Path(folder) / "answer.parquet"
        cost = both(portent.cost("ingest", train), portent.cost("train"))
        cost = both(
            cost, portent.cost("outcome", "--top", CHOSEN, "--within", f"{HORIZON_DAYS}d", "--all", "-o", answer)
        )
        print(f"Ingest, training and the answer: {cost.wall:.0f} s, {cost.cpu:.0f} s of CPU, {cost.megabytes:.0f} MB")
        return pd.read_parquet(answer).astype({"sequence": str, "type": str})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path, metavar="LOG")
    parser.add_argument("--portent", type=Path, default=default_binary())
    args = parser.parse_args()
    sales = load(args.log)
    days = sales["day"]
    scored = set(sales["sequence"][days <= 0]) & set(sales["sequence"][(days > 0) & (days <= HORIZON_DAYS)])
    pairs = pairs_on(sales, 0)
    rankings = {
        "portent": (portent_chances(args.portent, args.log / "train.parquet"), ["chance"]),
        "The customer's own favourites": (pairs, ["own_purchases", "product_last_month"]),
        "LightGBM": (pairs.assign(chance=tree_chances(sales, pairs)), ["chance"]),
        "Last month's best sellers": (pairs, ["product_last_month"]),
    }
    print_header(["Chosen by", f"Share bought by {len(scored):,} customers"])
    for name, (rows, order) in rankings.items():
        chosen = rows.sort_values(order, ascending=False).groupby("sequence").head(CHOSEN)
        print_row([name, f"{is_bought(chosen, sales, 0).sum() / (CHOSEN * len(scored)):.3f}"])


if __name__ == "__main__":
    main()
