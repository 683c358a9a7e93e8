"""What a fit says about a table, in the form that the terminal, the picture and the page all show."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from missdag.command.columns import ColumnSummary, summarise_columns
from missdag.command.effects import estimate_effects
from missdag.command.fitting import assumptions
from missdag.command.groups import constant_columns
from missdag.command.options import MIXED
from missdag.command.order import tier_advice
from missdag.command.strengths import with_strengths
from missdag.graphs.claims import EITHER, Claim, HiddenCause, list_claims, list_hidden_causes
from missdag.graphs.export import Edge
from missdag.graphs.links import CONFIDENT, UNDIRECTED, by_importance, leading
from missdag.graphs.required import reachable
from missdag.models.families import MODELS
from missdag.tables.read import Table
from missdag.text import counted, listed, quoted

if TYPE_CHECKING:
    from missdag.estimators.base import GraphEstimator
    from missdag.inference.effects.effect import Effect

# A picture stays clear with this many links, or with this many more than each column's strongest.
LINKS_DRAWN, FURTHER_LINKS = 20, 10
#: From this probability, a pair that is no edge of the graph counts as a weaker link.
EVEN_ODDS = 0.5
MEANING_OF_CAUSE = (
    "the probability that the source must be a cause of the target, even with hidden causes. It assumes "
    "exact measurements, no feedback and no selection of rows. A low one means unproven, not false."
)
#: What a saved edge has. New fields come last, for those who read edges.csv by position.
EDGE_FIELDS = (
    *(own.name for own in fields(Edge) if own.name != "lag"),
    "provisional",
    "curved",
    "assumed",
    "lag",
)


@dataclass(frozen=True)
class Findings:
    """`edges` are the graph's, as saved. `links` add the pairs that came close, the most important first."""

    table: Table
    #: The table with its absent visits, as rows of gaps.
    whole: Table
    fit: "GraphEstimator"
    columns: list[ColumnSummary]
    edges: list[Edge]
    links: list[Claim]
    hidden: list[HiddenCause]
    #: The columns that never vary within a group.
    constant: list[str]
    effects: list["Effect"]
    #: The cause and the outcome of each `--effect`, as positions.
    asked: Sequence[tuple[int, int]] = ()

    @property
    def edge_records(self) -> list[dict[str, Any]]:
        """For JSON and CSV. Only an arrow of a fit that allows for hidden causes is `provisional` or not."""
        claims = {(link.source, link.target, link.lag): link for link in self.links}
        provisional, records = getattr(self.fit, "provisional_", None), []
        for edge in self.edges:
            ends = self.fit.columns_.index(edge.source), self.fit.columns_.index(edge.target)
            proviso = bool(provisional[ends]) if provisional is not None and edge.directed else None
            claim = claims.get((*ends, edge.lag)) or claims[(*ends[::-1], 0)]
            known = asdict(edge) | {
                "provisional": proviso,
                "curved": claim.is_curved,
                "assumed": claim.is_assumed,
            }
            records.append({name: known[name] for name in EDGE_FIELDS})
        return records

    @property
    def allows_hidden_causes(self) -> bool:
        return bool(getattr(self.fit, "hidden_causes", False))

    @property
    def assumptions(self) -> str:
        return assumptions(self.fit, self.table)

    @property
    def lags(self) -> int:
        return int(getattr(self.fit, "lags", 0))

    @property
    def has_probabilities(self) -> bool:
        return hasattr(self.fit, "edge_probabilities_")

    @property
    def confident(self) -> list[Claim]:
        return [link for link in self.links if link.is_confident]

    @property
    def weaker(self) -> list[Claim]:
        doubted = (link for link in self.links if not link.is_confident)
        return [
            link for link in doubted if link.is_edge or link.standing or (link.probability or 0) >= EVEN_ODDS
        ]

    @property
    def most_drawn(self) -> int:
        """Besides the columns' own memories, whose loops take no room from the others."""
        return max(LINKS_DRAWN, len(leading(self.links)) + FURTHER_LINKS)

    @property
    def asked_links(self) -> list[Claim]:
        """Every picture has these: any link between a cause and its outcome, and the paths that join them."""
        graph = np.array(self.fit.adjacency_)
        paths, found = reachable(graph | getattr(self.fit, "lagged_adjacency_", graph[None]).any(axis=0)), []
        for link in self.links:
            ways = [(link.source, link.target), (link.target, link.source)]
            is_on_a_path = link.is_edge and any(
                paths[cause, i] and paths[j, outcome] and i != outcome and j != cause
                for cause, outcome in self.asked
                for i, j in ways[: 1 + (link.mark == UNDIRECTED)]
            )
            found += [link] * (is_on_a_path or any(way in self.asked for way in ways))
        return found

    @property
    def drawn(self) -> list[Claim]:
        linked = [*self.confident, *(link for link in self.weaker if link.standing == EITHER)]
        between = [link for link in linked if not link.is_memory][: self.most_drawn]
        return list(
            dict.fromkeys([*between, *(link for link in linked if link.is_memory), *self.asked_links])
        )

    @property
    def choices(self) -> list[str]:
        """What the fit decided for the user."""
        return list(getattr(self.fit, "choices_", []))

    @property
    def tally(self) -> str:
        if not self.has_probabilities:
            return counted(len(self.edges), "edge")
        confident = f"{counted(len(self.confident), 'confident link')} (probability {CONFIDENT} or more)"
        weaker = counted(len(self.weaker), "weaker one") if self.weaker else "no weaker ones"
        hidden = f"{counted(len(self.hidden), 'hidden cause')}, " * bool(self.hidden)
        return f"{hidden}{confident} and {weaker}"

    @property
    def headline(self) -> str:
        return f"{type(self.fit).__name__} ({self.fit.model}) found {self.tally}."

    @property
    def about_hidden_causes(self) -> str:
        if not self.allows_hidden_causes:
            return "With --lags, the fit does not look for hidden causes." * bool(self.lags)
        if not self.hidden:
            return "No hidden cause showed itself, but many leave no trace."
        return (
            "A hidden cause is something outside the table that drives its columns, and there may be more "
            "that leave no trace. The links are those that are left once the hidden causes are allowed for."
        )

    @property
    def about_groups(self) -> list[str]:
        if (groups := self.table.groups) is None:
            return []
        size = f"the {counted(groups.nunique(), 'group')} of {quoted(str(groups.name))}"
        if not self.constant:
            return [f"No column is constant within {size}, so every link comes from within them."]
        said = [
            f"Constant within each of {size}: {listed([*map(quoted, self.constant)], 12)}. "
            "The evidence on such a column is the number of groups, not of rows."
        ]
        if any(link.is_assumed for link in self.links):
            said.append(
                "An arrow from a constant column to one that varies is assumed, not found. "
                "If the constant one is an outcome, measured once for each group, put it in a later --tier, "
                "or --forbid that arrow, and it is reversed."
            )
        return said

    @property
    def meaning_of_weight(self) -> str:
        if not MODELS[self.fit.model].linear:
            return "A weight is the typical strength of a curved effect."
        change = "mean change" if self.fit.model == MIXED else "change"
        meaning = f"A weight is the {change} in the target for one unit of the source."
        if len(self.table.numbers.columns) < len(self.columns):
            meaning += " A category's unit is a step along its levels, as they are listed."
        if any(link.is_edge and link.weight is None for link in self.links):
            meaning += " A link to a nominal column has no single weight."
        if any(not link.is_edge for link in (*self.confident, *self.weaker)):
            meaning += " A link that is not in the best single graph has no weight."
        if any(link.is_curved for link in self.links):
            meaning += (
                " A curved link's slope varies, along the source or with another column, about that mean."
            )
        return meaning

    @property
    def tier_advice(self) -> str | None:
        return tier_advice([*self.confident, *self.weaker], self.table.names, self.fit)


def gather_findings(
    table: Table,
    fit: Any,
    questions: Sequence[tuple[str, str]] = (),
    whole: Table | None = None,
    **qualifiers: Any,
) -> Findings:
    edges, constant = fit.list_edges(), constant_columns(table)
    links = by_importance(with_strengths(list_claims(fit, edges, constant), table.frame))
    effects = estimate_effects(fit, questions, **qualifiers)
    asked = [(table.names.index(cause), table.names.index(outcome)) for cause, outcome in questions]
    hidden, whole = list_hidden_causes(fit), whole or table
    return Findings(
        table,
        whole,
        fit,
        summarise_columns(table, whole, fit),
        edges,
        cast(list[Claim], links),
        hidden,
        constant,
        effects,
        asked,
    )
