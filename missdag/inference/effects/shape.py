"""The shape of one edge: the target's mean along the source, with the target's other parents as they are."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
from scipy.special import expit

from missdag.arrays import Matrix, Vector
from missdag.inference.effects.adjustment import Graphs
from missdag.inference.effects.completed import Completed
from missdag.inference.effects.features import Coding, Features, Terms
from missdag.inference.effects.question import acted_on
from missdag.inference.effects.ridge import Ridge
from missdag.inference.effects.sample import Sample
from missdag.inference.effects.selection import select
from missdag.inference.pooling import pool, require_level

# A measurement is followed at this many points, over all but this share of its values at each end.
POINTS, TAIL = 25, 0.02
# A partner in an interaction is held at these quantiles, or at this many of its commonest levels.
HELD, MOST_CURVES = (0.1, 0.5, 0.9), 4
# A long table lends this many of its rows.
MOST_ROWS = 20_000
# A curve has at least this many functions, and a slight penalty keeps a risk of 0 or 1 finite.
LEAST_FUNCTIONS, PENALTY = 2, 0.01


@dataclass(frozen=True)
class Curve:
    """The target's mean and its band, at each of the shape's values, with the partner `held` at a value."""

    held: Any
    mean: list[float]
    low: list[float]
    high: list[float]


@dataclass(frozen=True)
class Shape:
    """One curve, or if the source interacts with a `partner`, one for each of a few of its values.

    For a binary target the mean is the risk of `event`. The band is pointwise, and takes the graph as given.
    """

    source: Hashable
    target: Hashable
    values: list[Any]
    curves: list[Curve]
    partner: Hashable | None
    event: Any
    level: float
    #: The target's other parents, which are held as they are.
    adjustment: list[Hashable] = field(default_factory=list)


def _held(cells: Vector, is_discrete: bool) -> Vector:
    if not is_discrete:
        return np.unique(np.quantile(cells, HELD, method="nearest"))
    levels, counts = np.unique(cells, return_counts=True)
    return np.sort(levels[np.argsort(-counts)[:MOST_CURVES]])


def _response(sample: Sample, table: int) -> Vector:
    return sample.data.as_numbers(sample.outcome, sample.cells(table, sample.outcome))


def _terms(features: Features, given: list[tuple[int, ...]]) -> Terms:
    """Those that the rows call for, the graph's products, and a curve along the source in any case."""
    sample = features.sample
    terms = select(
        features, _response(sample, 0), sample.weights, sample.data.is_binary(sample.outcome)
    ).terms
    if features.room[0] > 0:
        terms.curves[0] = min(max(terms.curves.get(0, 0) + 1, LEAST_FUNCTIONS), features.room[0])
    for term in (term for term in given if len(set(term)) == 2):
        pairs = product(*(np.flatnonzero(features.owners == j).tolist() for j in term))
        terms.products = list(dict.fromkeys([*terms.products, *((min(own), max(own)) for own in pairs)]))
    return terms


def _means(features: Features, terms: Terms, points: list[dict[int, float]], table: int) -> Matrix:
    """For each setting of some columns: the target's mean, its variance and the degrees of freedom."""
    sample, plain = features.sample, features.of(table)
    inputs, response, ones = terms.matrix(plain), _response(sample, table), np.ones((len(plain), 1))
    is_logistic = sample.data.is_binary(sample.outcome) and not sample.is_within
    design, penalties = np.hstack([sample.centred(inputs), ones]), np.full(inputs.shape[1] + 1, PENALTY)
    if is_logistic:
        fit = Ridge.logistic(design, response, sample.weights, penalties)
    else:
        fit = Ridge.of(design, response := sample.centred(response) + response.mean(), sample.weights)
        penalties[-1] = 0
    link, inverse = expit if is_logistic else np.asarray, np.linalg.inv(fit.gram + np.diag(penalties))
    slopes, leverages = inverse @ fit.moments, ((design @ inverse) * design).sum(axis=1) * fit.weights
    residuals, found = sample.enlarged(response - link(design @ slopes), leverages - 1 / len(plain)), []
    for point in points:
        changed = plain
        for column, value in point.items():
            changed = features.setting(changed, column, value)
        changed = np.hstack([terms.matrix(changed) - inputs.mean(axis=0), ones])
        each = link(changed @ slopes)
        gradient = (each * (1 - each) if is_logistic else ones[:, 0]) @ changed / len(each)
        multipliers = design @ (inverse @ gradient)
        variance = sample.variance(multipliers * residuals + (each - each.mean()) / len(each))
        found.append([each.mean(), variance, sample.freedom(ones[:, 0], 2)])
    return np.array(found)


def edge_shape(data: Completed, graphs: Graphs, source: int, target: int, level: float) -> Shape:
    require_level(level)
    graph, names, rows = graphs.graph, data.names, data.table.used
    if not graph[source, target]:
        raise ValueError(
            f"The graph has no edge from {names[source]!r} to {names[target]!r}. See `list_edges`."
        )
    if data.is_nominal(target):
        raise ValueError(f"Column {names[target]!r} has levels with no order, so it has no mean to draw.")
    own = [term for child, term in graphs.terms if child == target]
    is_parent = graph[:, target] & (
        ~graph[target] | np.isin(np.arange(len(graph)), [j for t in own for j in t])
    )
    others = [j for j in np.flatnonzero(is_parent).tolist() if j != source]
    rows = rows if (acted := acted_on(data, [target])[rows]).all() else rows[~acted]
    rows = np.sort(np.random.default_rng(0).permutation(rows)[:MOST_ROWS])
    sample = Sample(data, rows, np.ones(len(rows)), source, target)
    codings = [Coding.of(sample, j, as_levels=j == source, drawn=j != source) for j in (source, *others)]
    terms = _terms(features := Features(sample, codings), own)

    partners = [int(features.owners[k]) for j, k in terms.products if features.owners[j] == source]
    partner = partners[0] if partners else None
    if partner is not None and data.table.constant[partner]:  # its curves' heights differ only across groups
        if sample.clusters is None:
            partner = None
        else:
            features = Features(sample := replace(sample, across_groups=True), codings)
    if sample.cases < 3:
        raise ValueError(f"There are too few groups to draw {names[target]!r} along {names[source]!r}.")
    low, high = np.quantile(sample.cells(0, source), [TAIL, 1 - TAIL])
    grid = np.array(data.types[source].levels or np.linspace(low, high, POINTS))
    settings: list[dict[int, float]] = [{}]
    if partner is not None:
        held = _held(sample.cells(0, partner), bool(data.types[partner].levels))
        settings = [{partner: value} for value in held]

    points = [setting | {source: value} for setting in settings for value in grid]
    each = np.array([_means(features, terms, points, table) for table in sample.tables])
    each = each.repeat(1 + (len(each) == 1), axis=0)  # a table without gaps is its own imputation
    found = pool(each[..., 0], each[..., 1], level=level, freedom=max(each[0, 0, 2], 1))
    bands = np.reshape([found.estimate, found.low, found.high], (3, len(settings), len(grid)))
    bands = bands.clip(0, 1) if data.is_binary(target) else bands
    curves = [
        Curve(None if partner is None else data.label(partner, setting[partner]), *band.tolist())
        for setting, band in zip(settings, bands.swapaxes(0, 1), strict=True)
    ]
    return Shape(
        names[source],
        names[target],
        [data.label(source, value) for value in grid],
        curves,
        None if partner is None else names[partner],
        data.event(target),
        level,
        [names[j] for j in others],
    )
