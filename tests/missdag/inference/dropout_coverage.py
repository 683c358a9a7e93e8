"""How often effects at the last visit hold the truth, in simulated studies that subjects leave.

    python tests/missdag/inference/dropout_coverage.py SEEDS [DESIGN ...]

SEEDS is a range, such as 0-199. The designs "real" read tables/framingham.csv in the folder MISSDAG_DATA.
"""

import os
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

from missdag import BayesianMissDAG

#: Subjects, visits, and how the study departs from straight lines with Gaussian noise.
DESIGNS = {
    "few": (200, 4, ""),
    "few-skewed": (200, 4, "skewed change"),
    "few-tails": (200, 4, "tails bent"),
    "few-binary": (300, 4, "binary gaps"),
    "few-real": (400, 4, "real gaps"),
    "columns": (100, 6, "columns gaps"),
    "many": (100, 30, ""),
    "many-skewed": (100, 30, "skewed change"),
    "many-tails": (100, 30, "tails bent"),
    "many-real": (200, 20, "real gaps"),
}


@cache
def framingham():
    table = pd.read_csv(Path(os.environ.get("MISSDAG_DATA", "data"), "tables", "framingham.csv"))
    return table[["sysBP", "age", "male", "BMI", "cigsPerDay"]].dropna()


def scores(rng, arm, base, visits, flaws):
    """Each subject has a level, a slope and a memory. The treatment's effect grows fast, and then slowly."""
    time, shape = np.arange(1, visits + 1) / visits, (len(arm), visits)
    level, slope = rng.normal(size=(2, len(arm), 1))
    noise = rng.standard_t(3, shape) * (0.5 + arm) / 1.7 if "tails" in flaws else rng.normal(size=shape)
    start = base + (base**2 / 2 * time if "bent" in flaws else 0)
    score = 0.6 * (start + level + slope * time - arm * np.sqrt(time) + lfilter([0.8], [1, -0.5], noise))
    return np.exp(score / 1.5) if "skewed" in flaws else 1.0 * (score > 0) if "binary" in flaws else score


def simulate(seed, subjects, visits, flaws):
    """The table with `id` and `visit`, and its baseline columns. Subjects leave by their recorded scores."""
    rng = np.random.default_rng(seed)
    before, arm = pd.DataFrame({"base": rng.normal(size=subjects)}), np.arange(subjects) % 2
    if "real" in flaws:  # and the treatment is no longer randomised
        before = framingham().sample(subjects, random_state=seed).reset_index(drop=True)
    standard = ((before - before.mean()) / before.std()).to_numpy() if "real" in flaws else before.to_numpy()
    if "real" in flaws:
        arm = 1 * (rng.random(subjects) < expit(standard[:, :2].sum(axis=1) / 2))
    score = scores(rng, arm[:, None], standard[:, :2].mean(axis=1, keepdims=True), visits, flaws)
    table = before.assign(id=range(subjects), arm=arm).merge(pd.DataFrame({"visit": range(visits)}), "cross")
    for k in range(8 * ("columns" in flaws)):
        table[f"x{k}"] = (score / 2 + rng.normal(size=(subjects, 1)) + rng.normal(size=score.shape)).ravel()
    sign = np.diff(score, prepend=score[:, :1]) + score / 2 if "change" in flaws else score
    risks = expit(1.2 * (2 * arm[:, None] - 1) * (sign - sign.mean()) / sign.std() - np.log(2 * visits))
    is_seen = rng.random(score.shape) > 0.1 * ("gaps" in flaws)
    leaves = (rng.random(score.shape) < risks) & is_seen
    table["score"] = np.where(is_seen, score, np.nan).ravel()
    others = [name for name in table if name.startswith("x")]
    table[others] = table[others].mask(rng.random(table[others].shape) < 0.1)
    return table[(leaves.cumsum(axis=1) - leaves == 0).ravel()], list(before)


def truth(visits, flaws):
    base = np.random.default_rng(1).normal(size=(200_000, 1))
    untreated, treated = (
        scores(np.random.default_rng(0), 0 * base + arm, base, visits, flaws) for arm in (0, 1)
    )
    return (treated - untreated)[:, -1].mean()


def answers(seed, subjects, visits, flaws):
    """Our estimate and interval, and then those of least squares on the subjects who stayed."""
    table, before = simulate(seed, subjects, visits, flaws)
    X = table.drop(columns=["id", "visit"])
    tiers = [before, ["arm"], [name for name in X if name not in (*before, "arm")]]
    fit = BayesianMissDAG("mixed", seed, chains=1, sweeps=20, tiers=tiers)
    effect = fit.fit(X, groups=table["id"], time=table["visit"]).effect("arm", "score", at=visits - 1)
    stayed = table[table["visit"] == visits - 1].dropna(subset="score")
    inputs = stayed[["arm", *before]].assign(one=1).to_numpy(float)
    slopes, (squares,), *_ = np.linalg.lstsq(inputs, stayed["score"])
    error = np.sqrt(squares / (len(inputs) - len(slopes)) * np.linalg.inv(inputs.T @ inputs)[0, 0])
    return [effect.estimate, effect.low, effect.high], slopes[0] + error * np.array([0, -1.98, 1.98])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    first, last = map(int, sys.argv[1].split("-"))
    for name in sys.argv[2:] or DESIGNS:
        found = np.array([answers(seed, *DESIGNS[name]) for seed in range(first, last + 1)])
        errors, lows, highs = np.moveaxis(found - truth(*DESIGNS[name][1:]), -1, 0)
        columns = {"covers": (lows < 0) & (highs > 0), "bias": errors, "width": highs - lows}
        means = {key: own.mean(axis=0) for key, own in columns.items()} | {"spread": errors.std(axis=0)}
        print(
            name, *(f"{key} {ours:.3f} ({theirs:.3f})" for key, (ours, theirs) in means.items()), flush=True
        )
