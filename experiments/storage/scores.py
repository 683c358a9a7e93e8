"""The cells that hold an answer, and those that score it.

Scores come from the stored text even for a new fit, so that new and migrated rows agree to the digit.
"""

from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from missdag.graphs.links import CONFIDENT
from missdag.models.families import MODELS
from missdag.registry.answers import over_all_lags

from ..data.known import Known
from ..scoring.causes import (
    arrows,
    as_pag,
    claimed_causes,
    decode_pag,
    encode_causes,
    encode_pag,
    judge_causes,
    shd_pag,
)
from ..scoring.lags import lag_scores
from ..scoring.metrics import (
    aid,
    auprc,
    class_of,
    decode_edges,
    decode_probabilities,
    encode_edges,
    encode_probabilities,
    score,
    skeleton_f1,
)
from .rows import Row, measured

if TYPE_CHECKING:
    from missdag.registry.method import Estimate


def answer_cells(answer: "Estimate") -> Row:
    """With lags, `edges` and `probabilities` are those over all lags, and two more cells have each lag's."""
    graph, chances, causes, cells = answer.adjacency, answer.probabilities, answer.cause_probabilities, {}
    if answer.lagged_adjacency is not None and len(answer.lagged_adjacency):
        by_lag = np.array([graph, *answer.lagged_adjacency])
        graph, cells["lag_edges"] = over_all_lags(by_lag), ";".join(map(encode_edges, by_lag))
        chances = causes = None  # those within a step do not describe that graph
        if answer.lagged_probabilities is not None:
            by_lag = np.array([answer.probabilities, *answer.lagged_probabilities])
            chances, cells["lag_probabilities"] = (
                over_all_lags(by_lag),
                ";".join(map(encode_probabilities, by_lag)),
            )
    if answer.gap_probabilities is not None:
        cells["gap_probabilities"] = encode_probabilities(answer.gap_probabilities)
    return cells | {
        "edges": encode_edges(graph),
        "probabilities": "" if chances is None else encode_probabilities(chances),
        "pag": "" if answer.pag is None else encode_pag(answer.pag),
        "cause_probabilities": "" if causes is None else encode_causes(graph, causes),
    }


def time_scores(answer: Row, known: Known) -> Row:
    """An answer with no lags has all its edges within a step. With no probabilities, all are confident."""
    edges, chances = (answer.get(f"lag_{part}") or answer[part] for part in ("edges", "probabilities"))
    guess, given = (
        np.array([decode_probabilities(own, known.nodes) for own in text.split(";")])
        for text in (edges, chances or edges)
    )
    return measured(**lag_scores(known, guess > 0, given >= CONFIDENT)) if known.has_time else {}


def edge_scores(answer: Row, known: Known, model: str) -> Row:
    """Those that compare the edges with a true graph's."""
    guess = decode_edges(answer["edges"], known.nodes)
    classes = not (MODELS[model].identifiable or known.has_time)
    if (truth := known.graph) is None:
        return measured(cyclic=score(truth=guess, guess=guess).cyclic)
    target, text = class_of(truth, known.targets) if classes else truth, answer["probabilities"]
    return measured(
        **asdict(score(truth=truth, guess=guess, targets=known.deciding)),
        skeleton_f1=skeleton_f1(truth=truth, guess=guess),
        aid=aid(truth=truth, guess=guess, classes=classes),
        auprc=auprc(target, decode_probabilities(text, known.nodes)) if text else None,
    )


def cause_scores(answer: Row, known: Known, model: str) -> Row:
    """A PAG costs more than all the other scores, so the models with no hidden causes are spared it."""
    guess = decode_edges(answer["edges"], known.nodes)
    marks = decode_pag(answer["pag"], known.nodes) if answer["pag"] else None
    probabilities, causes = (
        decode_probabilities(answer[column], known.nodes) if answer[column] else None
        for column in ("probabilities", "cause_probabilities")
    )
    claimed, false = judge_causes(known, claimed_causes(guess, probabilities, marks, causes))
    cells = measured(causes_claimed=claimed, causes_false=false)
    if known.graph is None:
        crossing, backward = judge_causes(known, arrows(guess))
        return cells | measured(forward_arrows=crossing - backward, backward_arrows=backward)
    if marks is not None or model == "mixed":
        cells |= measured(shd_pag=shd_pag(known, as_pag(guess) if marks is None else marks))
    return cells
