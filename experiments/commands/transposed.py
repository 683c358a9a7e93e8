"""Notices a plug-in whose graphs are the wrong way round, as when [i, j] is taken for the edge j -> i."""

from collections.abc import Collection, Iterable

from ..running.task import Outcome

#: Transposing must remove this share of a method's errors, and this many in all, which chance seldom does.
LEAST_SHARE, LEAST_ERRORS = 1 / 3, 6


class Transposes:
    def __init__(self, plugins: Collection[str]) -> None:
        """`plugins` are the names of the learners and whole methods to watch."""
        self._scores: dict[str, list[tuple[int, int]]] = {name: [] for name in plugins}

    def record(self, outcome: Outcome) -> None:
        name = outcome.row["name"].rpartition("+")[2]
        if name in self._scores and outcome.transposed_shd is not None:
            self._scores[name].append((int(outcome.row["shd"]), outcome.transposed_shd))

    def notes(self) -> Iterable[str]:
        for name, scores in self._scores.items():
            own, transposed = sum(pair[0] for pair in scores), sum(pair[1] for pair in scores)
            if own - transposed >= max(LEAST_SHARE * own, LEAST_ERRORS):
                yield (
                    f"{name}: Its answers would score far better transposed, with a mean SHD of "
                    f"{transposed / len(scores):.1f} in place of {own / len(scores):.1f}. A non-zero [i, j] "
                    "must be the edge i -> j. If yours means j -> i, return its `.T`."
                )
