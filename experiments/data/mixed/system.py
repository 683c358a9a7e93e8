"""Draws a table of the model `mixed`, one column at a time."""

from collections.abc import Callable, Sequence

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector

from ..equations import Range, signed_weights
from ..sample import Sample
from ..scores import standardised
from .columns import Severity, assign, read, width_of
from .hidden import HIDDEN, with_hidden
from .names import OF_COLUMNS, TWISTS
from .twist import Frame, Twist

NOISE_SCALES = (0.6, 1.0)

#: A generator for each name. Each distortion draws from its own, and so does the same in every combination.
Streams = Callable[[str], np.random.Generator]
#: What a column's children follow. Integers are the categories of a nominal one.
Cause = Vector | Indices


def mixed_graph(dag: Mask, distortion: str, streams: Streams) -> Mask:
    """The whole DAG: the columns, and then any hidden causes."""
    names = [name for name in HIDDEN if name in distortion.split("+")]
    children = [own for name in names for own in HIDDEN[name](len(dag), streams(name))]
    return with_hidden(dag, children, streams("kept edges")) if children else dag


def twists_of(frame: Frame, distortion: str, streams: Streams) -> list[Twist]:
    return [twist(frame, streams(name)) for name, twist in TWISTS.items() if name in distortion.split("+")]


def column_plan(
    nodes: int, distortion: str, streams: Streams
) -> tuple[Severity, list[tuple[str, np.random.Generator]]]:
    """What the columns share, and each one's distortion and generator."""
    of_columns = [name for name in distortion.split("+") if name in OF_COLUMNS] or ["clean"]
    shared = streams("+".join(of_columns))
    severity, assigned = Severity.draw(shared), assign(of_columns, nodes, shared)
    return severity, list(zip(assigned, shared.spawn(nodes), strict=True))


def effects_of(cause: Cause, width: int, twists: Sequence[Twist], rng: np.random.Generator) -> Matrix:
    """What a parent adds to each of a child's `width` hidden values, with a mean square of 1."""
    if cause.dtype.kind == "i":  # each category has effects of its own
        effects = rng.standard_normal((cause.max() + 1, width))[cause]
    else:
        value = np.asarray(cause, dtype=np.float64)
        for twist in twists:
            value = twist.bent(value)
        effects = np.outer(value, rng.standard_normal(width) if width > 1 else 1.0)
    effects -= effects.mean(axis=0)
    if width > 1:  # what all categories share would not change the choice between them
        effects -= effects.mean(axis=1, keepdims=True)
    return effects / max(np.sqrt(np.mean(effects**2)), 1e-12)


def _equation(
    child: int, noise: Matrix, scale: float, weights: Vector, effects: list[Matrix], twists: Sequence[Twist]
) -> Matrix:
    """The child's hidden values, from its parents' `effects` and their `weights`."""
    terms = [weight * effect for weight, effect in zip(weights, effects, strict=True)]
    terms += [term for twist in twists for term in twist.terms(child, effects, noise.shape[1])]
    for twist in twists:
        noise = twist.noise(noise, sum(terms, np.zeros_like(noise)))
    hidden = standardised(sum(terms, scale * noise))
    for twist in twists:
        hidden = twist.settled(child, hidden)
    return hidden


def simulate_mixed(
    dag: Mask, noise: Matrix, sizes: Range, distortion: str, equations: np.random.Generator, streams: Streams
) -> Sample:
    """For a DAG with parents first, and noise of unit variance.

    The weights and noise scales come from `equations` alone, so every distortion of a seed shares them.
    """
    (samples, nodes), whole = noise.shape, mixed_graph(dag, distortion, streams)
    weights = signed_weights(sizes, equations, nodes, nodes)
    scales = np.asarray(equations.uniform(*NOISE_SCALES, nodes))
    weights = np.vstack([weights, signed_weights(sizes, equations, len(whole) - nodes, nodes)])
    unrecorded = streams("hidden values").standard_normal((len(whole) - nodes, samples))
    causes: dict[int, Cause] = dict(enumerate(unrecorded, start=nodes))

    frame = Frame(whole, nodes, samples, sizes)
    twists, (severity, plan) = twists_of(frame, distortion, streams), column_plan(nodes, distortion, streams)

    table, kinds = np.empty_like(noise), []
    for child, (own, rng) in enumerate(plan):
        width, parents = width_of(own, rng), np.flatnonzero(whole[:, child])
        own_noise = rng.standard_normal((samples, width)) if width > 1 else noise[:, [child]]
        effects = [effects_of(causes[parent], width, twists, rng) for parent in parents.tolist()]
        recorded = hidden = _equation(
            child, own_noise, scales[child], weights[parents, child], effects, twists
        )
        for twist in twists:
            recorded = twist.recorded(child, recorded)
        cells, kind, followed = read(recorded, own, severity, rng)
        cause = hidden[:, 0] if followed is None else followed
        for twist in twists:
            if (rows := twist.copied_rows(child)) is not None:
                cells, cause = cells[rows], cause[rows]
        table[:, child], causes[child] = cells, cause
        kinds.append(kind)

    grouping = next((twist for twist in twists if twist.groups is not None), Twist(frame, equations))
    return Sample(
        table,
        whole[:nodes, :nodes],
        tuple(kinds),
        groups=grouping.groups,
        interventions=grouping.interventions or {},
    )
