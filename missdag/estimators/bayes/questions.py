"""The methods of a fitted BayesianMissDAG that ask about a cause and an outcome."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import cycle
from typing import Any

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from missdag.arguments import require_count
from missdag.arrays import Matrix
from missdag.estimators.bayes.back_doors import graphs_for
from missdag.estimators.bayes.families import spaced
from missdag.estimators.bayes.fills import Fills
from missdag.graphs.knowledge import position_of, tier_numbers
from missdag.inference.effects.adjustment import Graphs
from missdag.inference.effects.completed import Completed
from missdag.inference.effects.effect import Effect
from missdag.inference.effects.question import Question
from missdag.inference.effects.responses import lagged_effect
from missdag.inference.effects.shape import Shape, edge_shape
from missdag.inference.effects.total import total_effect
from missdag.inference.effects.visits import timed_effect
from missdag.inference.study import LEAST_EFFECT_TABLES


class Questions(Fills):
    def _asked_about(self, *names: Hashable) -> tuple[Completed, Graphs, int, int]:
        self._require("effect")
        check_is_fitted(self, "columns_")
        first, second = (position_of(name, self.columns_) for name in names)
        known = self._knowledge(self.columns_), tier_numbers(self.columns_, self.tiers)
        return self._study.completed, graphs_for(self._answer, *known, first, second), first, second

    @cached_property
    def _shared_in_time(self) -> list[Matrix]:
        """The trends and the subjects' levels, drawn for each imputed table."""
        data, rng = self._study.completed, self._fixed_generator()
        draws = spaced(self._answer.draws, max(len(data.tables), LEAST_EFFECT_TABLES))
        pairs = zip(draws, cycle(data.tables))
        return [draw.shared_in_time(replace(data.table, values=own), rng) for draw, own in pairs]

    def effect(
        self,
        cause: Hashable,
        outcome: Hashable,
        values: Any = None,
        level: float = 0.95,
        *,
        adjust: Sequence[Hashable] | None = None,
        among: Any = None,
        weights: Any = None,
        scale: str = "difference",
        at: Any = None,
        lag: int = 0,
    ) -> Effect:
        """The total effect on the outcome's mean, or on its risk if it is binary. `print` gives it in words.

        It is for one more unit of the cause, or for moving it between `values=(before, after)`. `adjust`
        lists the columns to adjust for, in place of those that the tiers and the graph give. `among` is a
        mask of the fitted rows to speak for, and `weights` are their sampling weights. `scale` may be
        "ratio". For a fit with times, `at` is the one to give the effect at, in place of their average.
        For a fit with lags, it is of a change at one step, on the outcome `lag` steps later.
        """
        data, graphs, *ends = self._asked_about(cause, outcome)
        index = self._training.index if isinstance(self._training, pd.DataFrame) else None
        question = Question(ends[0], ends[1], values, level, adjust, among, weights, scale, index)
        require_count("lag", lag, least=0)
        lagged, constant = self._answer.lagged, [self.columns_[j] for j in ends if self._table.constant[j]]
        if lag and not lagged:
            raise ValueError("lag= needs a fit that looks back in time. Fit again with time= and lags=.")
        if lag and constant:
            raise ValueError(f"Column {constant[0]!r} never changes, so it has no lag. Ask with at= instead.")
        if lagged and not constant:
            shared = self._shared_in_time
            effect = lagged_effect(data, graphs, question, self._study.grid[1], at, lag, lagged.lags, shared)
            return replace(effect, **lagged.chances(ends[0], ends[1], lag)) if lag else effect
        if self._table.times:
            return timed_effect(data, graphs, question, self._study.grid[1], at)
        if at is not None:
            raise ValueError("at= needs to know when each row was taken. Give that to the fit, as time=.")
        return total_effect(data, graphs, question)

    def effects(
        self, cause: Hashable, outcome: Hashable, level: float = 0.95, **options: Any
    ) -> list[Effect]:
        """For a nominal cause, each level's `effect` against the commonest. For any other, just `effect`."""
        data, _, column, _ = self._asked_about(cause, outcome)
        return [self.effect(cause, outcome, values, level, **options) for values in data.comparisons(column)]

    def edge_shape(self, source: Hashable, target: Hashable, level: float = 0.95) -> Shape:
        """The target's mean along the source, with its band: the picture of an edge in `curved_`."""
        return edge_shape(*self._asked_about(source, target), level)
