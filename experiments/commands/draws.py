"""`missdag-bench draws`: whether imputed cells look like the real ones that were hidden."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from missdag.arguments import choose

from ..planning.keys import digest
from ..running.draws import DRAWS, MECHANISMS, METHODS, SCORES, TABLES, complete_table, scored
from ..storage.small_table import read_small_table, write_small_table
from ..terminal import say, show_table

COLUMNS = ["table", "mechanism", "method", "seed", *SCORES, "key"]
#: Raise the first when the tables, masks or scores change, and the second when our imputer does.
VERSION, OUR_VERSION = 1, 1


def key_of(method: str) -> str:
    return digest([VERSION, OUR_VERSION if method == "ours" else None])[:6]


def draws(
    seeds: int, tables: Sequence[str], methods: Sequence[str], data_dir: Path | None, root: Path
) -> None:
    """Each method's rows for a table are stored once they are finished, and kept until a version changes."""
    tables = [choose("table", name, TABLES) for name in tables] or TABLES
    methods = [choose("method", name, METHODS) for name in methods] or METHODS
    stored = read_small_table(path := root / DRAWS, COLUMNS, "draws")
    for name, method in product(tables, methods):
        own = (stored["table"] == name) & (stored["method"] == method)
        is_current = own & (stored["key"] == key_of(method))
        done = set(stored[is_current][["mechanism", "seed"]].itertuples(index=False, name=None))
        if cases := [case for case in product(MECHANISMS, range(seeds)) if case not in done]:
            with threadpool_limits(1):
                table = complete_table(name, data_dir)
                rows = pd.DataFrame([scored(table, method, *case) for case in cases]).round(5)
            rows[["mechanism", "seed"]] = pd.DataFrame(cases)
            rows, kept = rows.assign(table=name, method=method, key=key_of(method)), stored[is_current | ~own]
            stored = (pd.concat([kept, rows], ignore_index=True) if len(kept) else rows)[COLUMNS]
            write_small_table(path, stored.sort_values(COLUMNS[:4]))
    shown = stored[stored["table"].isin(tables) & (stored["seed"] < seeds)]
    means = shown.groupby(COLUMNS[:3])[SCORES].mean().map("{:.3f}".format).reset_index()
    show_table(list(means), means.itertuples(index=False), text_columns=3)
    say(f"\nEach score is an error, so lower is better. Results: {path}")
