"""The methods of a fitted BayesianMissDAG that fill rows, draw their gaps or score them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from missdag.arguments import require_count
from missdag.arrays import Matrix
from missdag.columns.encoding import Encoding, Numbers
from missdag.columns.grouping import Grouping
from missdag.columns.table import Table
from missdag.columns.validation import as_frame, like
from missdag.estimators.base import GraphEstimator, Seed, generator
from missdag.estimators.bayes.answer import Answer
from missdag.estimators.bayes.families import FAMILIES, Linear, refusal, spaced
from missdag.estimators.bayes.summary import likely_terms
from missdag.inference.study import Study
from missdag.inference.visits.tables import typical

# `score` averages over this many.
SCORE_DRAWS = 20
#: What a fit works out when it is first asked, and does not pickle.
CACHES = ("_study", "_shared_in_time")
UNREQUESTED = {"groups": False, "time": False}


class Fills(GraphEstimator):
    lags: int
    _table: Table
    _answer: Answer
    _grouping: Grouping | None
    _encoding: Encoding | Numbers
    _training: Any
    _unseeded_calls: int
    # What scikit-learn routes to a splitter reaches a method only once it asks, as by `set_fit_request`.
    __metadata_request__fit = __metadata_request__transform = __metadata_request__score = UNREQUESTED

    def get_metadata_routing(self) -> Any:
        """What `fit` asks for goes to `transform` too, since a pipeline calls the two as one."""
        routing = super().get_metadata_routing()
        for name in UNREQUESTED:
            if (asked := routing.fit.requests.get(name)) and not routing.transform.requests.get(name):
                routing.transform.add_request(param=name, alias=asked)
        return routing

    def _require(self, part: str, error: type[Exception] = ValueError) -> None:
        if message := refusal(self.model, part):
            raise error(message)

    @property
    def _family(self) -> Linear:
        return FAMILIES[self.model](self._answer.draws, self._table)

    def _encode(self, X: pd.DataFrame) -> Matrix:
        return self._encoding.encode(X)

    def _decode(self, X: Any, table: Matrix) -> Any:
        return like(X, self._encoding.decode(as_frame(X), table))

    def _rows(self, X: Any, groups: Any, time: Any) -> Table:
        """Those that a method is given. The fitted table needs no labels."""
        values, fitted = self._matching_table(X), self._table
        for name, given, had in (("groups", groups, fitted.groups), ("time", time, fitted.times)):
            if given is not None and had is None:
                raise ValueError(f"The fit had no {name}. Leave out {name}= here, or pass it to fit as well.")
        own = self._grouping.of_rows(groups, len(values)) if self._grouping and groups is not None else None
        rows = fitted.with_rows(values, own)
        if fitted.times and time is not None:
            rows = replace(rows, times=fitted.times.of_rows(time, rows.codes))
        return fitted if fitted.has_rows_of(replace(rows, groups=own)) else rows

    def _require_labels(self, rows: Table, groups: Any) -> None:
        for name, is_lacking in (
            ("groups", self._table.groups and groups is None),
            ("time", self._table.times and not rows.times),
        ):
            if is_lacking and rows is not self._table:
                raise ValueError(
                    f"The fit had {name.rstrip('s')}s, so other rows need them too. Pass {name}=, one a row."
                )

    def _with_absent(self, X: Any, rows: Table) -> tuple[pd.DataFrame, Table]:
        """X and its rows, with a row of gaps for each absent visit."""
        if rows is not self._table or not rows.times:
            raise ValueError(
                "absent=True adds the visits that the fitted table lacks. It needs that table, and time=."
            )
        grid, places = rows.on_grid(whole=True)
        labels = [self._grouping.labels] if self._grouping else []
        index = pd.MultiIndex.from_product(
            [*labels, rows.times.labels], names=["group", "time"][not labels :]
        )
        frame = as_frame(X).set_axis(places).reindex(range(len(grid)))
        return frame.set_axis(index if labels else rows.times.labels.rename("time")), grid

    def _filled(self, X: Any, rows: Table, fills: Matrix) -> Any:
        filled = np.where(gaps := np.isnan(rows.values), fills, rows.values)
        if self.model == "mixed":
            filled[gaps & self._table.inapplicable(filled)] = np.nan
        return self._decode(X, filled)

    def _tables(self, rows: Table, absent: bool, rng: np.random.Generator) -> Iterator[Matrix]:
        study = self._study
        return (
            study.imputations(rng, absent=absent)
            if absent or rows is self._table
            else study.imputations_of(rows, rng)
        )

    def transform(self, X: Any, groups: Any = None, time: Any = None, *, absent: bool = False) -> Any:
        """A copy of X with each gap filled by its best single value. A row with no label is its own group.

        With "mixed", cells that do not apply stay blank, as the fit warned. `absent` is as in
        `sample_imputations`.
        """
        rows, rng = self._rows(X, groups, time), self._fixed_generator()
        if self._table.times and (groups is not None or time is not None):
            self._require_labels(rows, groups)
        X, rows = self._with_absent(X, rows) if absent else (X, rows)
        if not np.isnan(rows.values).any():
            return self._decode(X, rows.values.copy())
        if rows.times and not self.lags:  # the graph's equations know nothing of the other visits
            return self._filled(X, rows, typical(rows, self._tables(rows, absent, rng)))
        return self._filled(X, rows, self._family.typical(rows, rng))

    def fit_transform(self, X: Any, y: None = None, groups: Any = None, time: Any = None) -> Any:
        return self.fit(X, groups=groups, time=time).transform(X)  # type: ignore[call-arg]

    def score(self, X: Any, y: Any = None, groups: Any = None, time: Any = None) -> float:
        """The mean log predictive density of a row's observed cells, given the fitted rows of its group."""
        table, family, rng = self._rows(X, groups, time), self._family, self._fixed_generator()
        if not len(rows := table.take(self._rows_to_score(table.values))):
            return 0.0
        each = [family.log_likelihood(draw, rows, rng) for draw in spaced(family.draws, SCORE_DRAWS)]
        return float((np.logaddexp.reduce(each, axis=0) - np.log(SCORE_DRAWS)).sum() / len(table))

    @cached_property
    def _study(self) -> Study:
        terms = likely_terms(self._answer.draws)
        return Study(self._table, self.adjacency_, terms, self._transform_seed, self.lags)

    def iter_imputations(
        self,
        X: Any = None,
        *,
        groups: Any = None,
        random_state: Seed = None,
        time: Any = None,
        absent: bool = False,
    ) -> Iterator[Any]:
        """The tables of `sample_imputations`, one at a time and without end, to spare memory."""
        check_is_fitted(self, "columns_")
        if random_state is None and self.random_state is not None:
            self._unseeded_calls += 1  # a seeded fit repeats its calls' sequence, but no call repeats another
            random_state = np.random.default_rng([self._transform_seed, self._unseeded_calls])
        X, rng = self._training if X is None else X, generator(random_state)
        self._require_labels(rows := self._rows(X, groups, time), groups)
        X, rows = self._with_absent(X, rows) if absent else (X, rows)
        return (self._filled(X, rows, each) for each in self._tables(rows, absent, rng))

    def sample_imputations(
        self,
        m: int,
        X: Any = None,
        *,
        groups: Any = None,
        random_state: Seed = None,
        time: Any = None,
        absent: bool = False,
    ) -> list[Any]:
        """`m` copies of X, by default the fitted table, with their gaps drawn for multiple imputation.

        They come from a model of all the fitted rows that forces no relation to zero, and not from the
        graph's own equations. Analyse each, and combine the results with `missdag.pool`. With `absent`, each
        is a DataFrame with a row for every group at every time, and those two as its index.
        """
        require_count("m", m)
        tables = self.iter_imputations(X, groups=groups, random_state=random_state, time=time, absent=absent)
        return list(islice(tables, m))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name not in CACHES}
