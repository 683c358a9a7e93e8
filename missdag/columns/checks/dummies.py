"""Yes-or-no columns that spell out one category between them, with or without its reference level."""

import re
from collections.abc import Iterator

import numpy as np

from missdag.columns.checks.cells import Cells

#: Two columns exclude each other only if chance would have had both on in this many rows.
LEAST_EXPECTED = 3


def _stems(name: object) -> set[str]:
    """Each start of the name that ends at a separator, or just short of a last digit."""
    return {str(name)[: mark.start()] for mark in re.finditer(r"(?<=.)[\W_]|(?<=...)\d$", str(name))}


def dummy_sets(cells: Cells) -> Iterator[list[int]]:
    """Two columns alone may just be strongly opposed, so they count only if their names start alike."""
    binary = [j for j, (values, _) in enumerate(cells.tallies) if len(values) == 2]
    if len(binary) < 2:
        return
    on, seen = (cells.levels[:, binary] == 1).astype(float), cells.seen[:, binary].astype(float)
    expected = (on.T @ seen) * (seen.T @ on) / np.maximum(seen.T @ seen, 1)
    exclusive, stems = (on.T @ on == 0) & (expected > 0), [_stems(cells.names[j]) for j in binary]
    free = np.argsort(-on.sum(axis=0), kind="stable").tolist()
    # Namesakes go first, or a column such as "south" would join the regions that it excludes.
    for by_name in (True, False):
        for first in (k for k in list(free) if k in free):
            members = [first]
            for k in (k for k in free if exclusive[first, k]):
                is_clear = (
                    stems[k] & stems[first] if by_name else expected[k, members].min() >= LEAST_EXPECTED
                )
                if is_clear and exclusive[k, members].all():
                    members.append(k)
            chance = np.triu(expected[np.ix_(members, members)], 1).sum()
            if len(members) >= 3 - by_name and chance >= 3 * LEAST_EXPECTED:
                free[:] = [k for k in free if k not in members]
                yield sorted(binary[k] for k in members)
