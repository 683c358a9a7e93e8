"""`missdag-bench oracle`: the informed chains on the LGM-NV and LiNGAM data sets of the spec `bayes`."""

from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from missdag_baselines.bayes_missdag import VERSIONS

from ..data import Setting
from ..data.simulation import true_graph
from ..oracle import STARTS, VERSION, oracle_graph
from ..planning.keys import data_key, digest
from ..planning.spec import load_spec
from ..scoring.analysis import CLASS_ONLY
from ..scoring.metrics import score
from ..storage.small_table import ORACLE, read_small_table, write_small_table
from ..terminal import progress, say, show_table

MODELS = ("lgm-nv", "lingam")
SETTING = ["model", "graph", "nodes", "rate", "seed"]
COLUMNS = [*SETTING, "start", "shd", "key"]


def wanted(seeds: int) -> dict[str, tuple[Setting, str]]:
    """Each data set and start, by its key."""
    grids = load_spec("bayes").grids
    return {
        digest([data_key(setting), start, VERSION, VERSIONS[setting.model]]): (setting, start)
        for seed in range(seeds)
        for grid in grids
        for setting in grid.settings(seed)
        if setting.model in MODELS
        for start in STARTS
    }


def _row(key: str, setting: Setting, start: str) -> list[object]:
    with threadpool_limits(1):
        scores = score(truth=true_graph(setting), guess=oracle_graph(setting, start))
    shd = scores.shd_cpdag if setting.model in CLASS_ONLY else scores.shd
    return [*(getattr(setting, name) for name in SETTING), start, shd, key]


def oracle(seeds: int, jobs: int | None, root: Path) -> None:
    """Each finished fit is stored, and stays good until the data's or a sampler's version changes."""
    path = root / ORACLE
    table = read_small_table(path, COLUMNS, "oracle")
    table = table[table["key"].isin(wanted(max([seeds, *(table["seed"] + 1)])))]
    rows, done = table.to_numpy().tolist(), set(table["key"])
    to_do = {key: fit for key, fit in wanted(seeds).items() if key not in done}
    with progress(len(to_do)) as advance:
        fits = (delayed(_row)(key, *fit) for key, fit in to_do.items())
        for row in Parallel(jobs or -1, return_as="generator_unordered")(fits):
            rows.append(row)
            table = pd.DataFrame(rows, columns=COLUMNS).sort_values(COLUMNS)
            write_small_table(path, table)
            advance(False)
    means = table[table["seed"] < seeds].groupby(["model", "start"])["shd"].agg(["size", "mean"])
    show_table(
        ["model", "start", "fits", "SHD"],
        ([*name, size, f"{shd:.1f}"] for name, size, shd in means.itertuples()),
    )
    say(f"\nResults: {path}")
