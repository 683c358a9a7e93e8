"""How often intervals hold the truth, and how far estimates are from it."""

from pathlib import Path

import numpy as np
import pandas as pd

COVERAGE = Path("results", "coverage.csv")


def _scores(rows: pd.DataFrame) -> dict[str, float]:
    errors = rows["estimate"] - rows["truth"]
    return {
        "intervals": len(rows),
        "truth": rows["truth"].mean(),
        "bias": errors.mean(),
        "spread": errors.std(),
        "rmse": np.sqrt((errors**2).mean()),
        "coverage": rows["truth"].between(rows["low"], rows["high"]).mean(),
        "width": (rows["high"] - rows["low"]).mean(),
    }


def coverage_scores(rows: pd.DataFrame) -> pd.DataFrame:
    """By case, quantity and method. `spread` is the estimates' standard deviation, their true standard error.

    Total effects count among `all`, among the `zero` or `non-zero` ones, and among the `settled` ones unless
    a method says that their direction is open.
    """
    is_effect = rows["quantity"].str.contains("->")
    effects = rows[is_effect]
    is_open = effects.groupby(["case", "seed", "quantity"])["is_open"].transform("any").astype(bool)
    subsets = {
        "all": effects,
        "non-zero": effects[effects["truth"] != 0],
        "zero": effects[effects["truth"] == 0],
    }
    parts = [own.assign(quantity=name) for name, own in (subsets | {"settled": effects[~is_open]}).items()]
    groups = pd.concat([rows[~is_effect], *parts]).groupby(["case", "quantity", "method"], sort=False)
    return pd.DataFrame.from_dict({key: _scores(own) for key, own in groups}, orient="index")
