"""`missdag-bench tune`: what a change to `mixed` gains on the last release, and what each rule gains."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from threading import Lock

import pandas as pd
from joblib import Parallel, cpu_count, delayed

import missdag
from missdag.arguments import choose

from ..data import make_dataset
from ..planning.keys import digest
from ..storage.provenance import provenance
from ..storage.small_table import TUNING, read_small_table, write_small_table
from ..terminal import say, show_table
from ..tuning.comparison import PRESENT, RELEASE, release_table, rules_table
from ..tuning.rules import RULES
from ..tuning.suite import CASES, FIRST_SEED
from ..tuning.trial import SCORES, Fitter

NAMING = ["version", "case", "seed"]
COLUMNS = [*NAMING, *SCORES, "key", "commit"]


def _wanted(against: Path | None, rules: Sequence[str], cases: Sequence[str]) -> dict[str, list[str]]:
    """The versions to fit on each case. A rule is tried only where it acts, unless the cases are named."""
    if against is None and not rules:
        raise ValueError(
            "Pass --against with the Python that has the last release, or --without with a rule."
        )
    if against is not None and not against.is_file():
        raise ValueError(f"{against} is no program. Pass the python of an environment that has the release.")
    rules = list(RULES) if "all" in rules else [choose("rule", rule, RULES) for rule in rules]
    wanted = {
        name: [RELEASE] * bool(against) + [rule for rule in rules if cases or name in RULES[rule].cases]
        for name in [choose("case", name, CASES) for name in cases] or CASES
    }
    return {name: [PRESENT, *versions] for name, versions in wanted.items() if versions}


def _without_superseded(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """Earlier code's own fits stay only beside the fits that they were compared with."""
    others = rows[rows["version"] != PRESENT].drop_duplicates(NAMING, keep="last")
    needed = rows.set_index(["case", "seed", "key"]).index.isin(
        others.set_index(["case", "seed", "key"]).index
    )
    return pd.concat(
        [rows[(rows["version"] == PRESENT) & (needed | (rows["key"] == key))], others]
    ).sort_index()


def tune(
    against: Path | None,
    rules: Sequence[str],
    cases: Sequence[str],
    seeds: int,
    jobs: int | None,
    data_dir: Path | None,
    root: Path,
) -> None:
    """A table's fits run in turn, so that their times compare. They are kept until the code changes."""
    wanted, path, lock = _wanted(against, rules, cases), root / TUNING, Lock()
    code = sorted(Path(missdag.__file__).parent.glob("estimators/bayes/**/*.py"))
    key, commit = digest([file.read_text(encoding="utf-8") for file in code]), provenance()["commit"]
    stored = read_small_table(path, COLUMNS, "tune")
    done = set(stored[stored["key"] == key][NAMING].itertuples(index=False, name=None))
    tasks = [
        (name, seed, left)
        for seed in range(FIRST_SEED, FIRST_SEED + seeds)
        for name, versions in wanted.items()
        if (left := [version for version in versions if (version, name, seed) not in done])
    ]

    def work() -> None:
        with ExitStack() as stack:
            fitters: dict[str, Fitter] = {}
            for name, seed, versions in iter(lambda: tasks.pop(0) if tasks else None, None):
                case, rows = CASES[name], []
                data = make_dataset(case.setting(seed), data_dir)
                for version in versions:
                    if version not in fitters:
                        python = against if version == RELEASE and against else sys.executable
                        changes = RULES[version].changes if version in RULES else ()
                        fitters[version] = stack.enter_context(Fitter(python, changes))
                    scores = fitters[version].scores(data, seed, case.has_hidden_causes)
                    rows.append([version, name, seed, *scores.values(), key, commit])
                with lock:
                    both = pd.DataFrame(
                        [*read_small_table(path, COLUMNS, "tune").to_numpy().tolist(), *rows], columns=COLUMNS
                    )
                    write_small_table(path, _without_superseded(both, key))

    Parallel(jobs := jobs or cpu_count(), backend="threading")(delayed(work)() for _ in range(jobs))
    stored = read_small_table(path, COLUMNS, "tune")
    for header, lines in release_table(stored, by_case=True), rules_table(stored):
        if lines:
            show_table(header, lines, text_columns=1)
            say()
    say(f"A change below 0 favours the present code. A link or a cause counts from 0.8. Results: {path}")
