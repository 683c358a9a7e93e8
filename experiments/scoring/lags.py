"""Scores of an answer with lags. In each array, [k, i, j] is that i acts on j after k steps."""

import numpy as np

from missdag.arrays import Mask
from missdag.registry.answers import over_all_lags

from ..data.known import Known

LAG_SCORES = ("lag_errors", "lag_memory_errors", "lag_links", "lag_links_false")


def _links(by_lag: Mask, steps: int) -> Mask:
    """Between different columns, at so many lags. A link within a step counts once, whichever way it runs."""
    links = np.pad(by_lag, ((0, steps - len(by_lag)), (0, 0), (0, 0))) & ~np.eye(by_lag.shape[1], dtype=bool)
    links[0] = np.triu(links[0] | links[0].T)
    return links


def lag_scores(known: Known, guess: Mask, confident: Mask) -> dict[str, object]:
    """Where the truth is known only over all lags, a link is false if its two columns have none at all."""
    truth, scores = known.by_lag, dict[str, object]()
    if known.graph is None:
        return scores
    if truth is None:
        real, claimed = (_links(graph[None], 1) for graph in (known.graph, over_all_lags(confident)))
    else:
        real, found, claimed = (_links(own, max(len(truth), len(guess))) for own in (truth, guess, confident))
        wrong = (real != found).sum(axis=(1, 2))
        memories = [{*map(tuple, np.argwhere(own[1:].diagonal(0, 1, 2)))} for own in (truth, guess)]
        scores |= {"lag_errors": wrong.sum(), "lag_errors_each": " ".join(map(str, wrong))}
        scores["lag_memory_errors"] = len(memories[0] ^ memories[1])
    return scores | {"lag_links": claimed.sum(), "lag_links_false": (claimed & ~real).sum()}
