"""What the stored fits say of each rule, and of the present code against the last release."""

import pandas as pd

from ..scoring.analysis import bootstrap_ratio
from .suite import CASES
from .trial import SCORES

PRESENT, RELEASE = "present", "release"


def paired_rows(stored: pd.DataFrame, version: str) -> pd.DataFrame:
    """Each fit of that version, beside the present code's in the same run, whose scores end in `_now`."""
    keys = ["case", "seed", "key"]
    own, present = (stored[stored["version"] == each] for each in (version, PRESENT))
    return own.merge(present[[*keys, *SCORES]], on=keys, suffixes=("", "_now"))


def _line(name: str, pairs: pd.DataFrame) -> list[str]:
    sums = pairs.sum(numeric_only=True)
    change = bootstrap_ratio(
        (pairs["shd_now"] - pairs["shd"]).to_numpy(), pd.Series(1.0, pairs.index).to_numpy()
    )
    false = (
        f"{sums[f'false_{claim}']:.0f} to {sums[f'false_{claim}_now']:.0f}" for claim in ("links", "causes")
    )
    times = f"{sums['seconds_now'] / sums['seconds']:.2f}"
    return [name, str(len(pairs)), f"{pairs['shd'].mean():.1f}", change.text(), *false, times]


def _header(first: str, other: str) -> list[str]:
    return [first, "Fits", f"SHD {other}", "Change", "False links", "False causes", "Time ratio"]


def rules_table(stored: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The change is that from adding the rule, so a useful one is below 0."""
    rules = [each for each in stored["version"].unique() if each not in (PRESENT, RELEASE)]
    return _header("Rule", "without it"), [_line(rule, paired_rows(stored, rule)) for rule in sorted(rules)]


def release_table(stored: pd.DataFrame, by_case: bool) -> tuple[list[str], list[list[str]]]:
    pairs = paired_rows(stored, RELEASE)
    parts = pairs.groupby(
        pairs["case"].map(lambda name: name if by_case else CASES[name].section), sort=False
    )
    lines = [_line(str(name), own) for name, own in parts]
    return _header("Data", "of the release"), [*lines, _line("all", pairs)] if lines else []
