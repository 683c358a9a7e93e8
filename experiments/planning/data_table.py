"""A spec's `[data.NAME]` table."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, StrictBool, StrictStr, field_validator, model_validator

from ..data.outside.graph_file import MOST_LAGS
from ..data.outside.source import Form, Source
from .grid import Axis, TomlTable

FileName = Annotated[str, Field(strict=True, min_length=1)]
FILES = ("table", "truth", "tiers", "network")


class DataTable(TomlTable):
    """A network, or a table with its graph, its tiers or `lookalike`. The other keys say how to read it."""

    table: FileName | None = None
    truth: FileName | None = None
    tiers: FileName | list[list[str]] | None = None
    network: FileName | None = None
    lookalike: StrictBool = False
    drop: Axis[StrictStr] = Field(default=[])
    groups: StrictStr | None = None
    interventions: dict[str, Axis[StrictStr]] = Field(default={})
    kinds: dict[str, StrictStr] = Field(default={})
    na: Axis[StrictStr] = Field(default=[])
    header: Annotated[int, Field(strict=True, ge=0)] | None = None
    sep: StrictStr | None = None
    decimal: StrictStr | None = None
    encoding: StrictStr | None = None
    sheet: StrictStr | None = None
    time: StrictStr | None = None
    lags: Annotated[int, Field(strict=True, ge=1, le=MOST_LAGS)] | None = None

    @field_validator("tiers", mode="before")
    @classmethod
    def _file_or_lists(cls, tiers: Any) -> Any:
        lists = isinstance(tiers, list) and all(
            isinstance(tier, list) and tier and all(isinstance(name, str) for name in tier) for tier in tiers
        )
        if not (tiers and (lists or isinstance(tiers, str))):
            raise ValueError('`tiers` is a file, or lists of names, as in [["age", "sex"], ["income"]].')
        return tiers

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        tabled = (
            self.table and sum(map(bool, (self.truth, self.tiers, self.lookalike))) == 1 and not self.network
        )
        if not (self.model_fields_set == {"network"} or tabled):
            raise ValueError(
                "Give either `table` with one of `truth` and `tiers`, or `table` with `lookalike = true`, or "
                "`network` alone."
            )
        if self.lookalike and self.groups is not None:
            raise ValueError(
                "A look-alike's rows are drawn one by one, in no groups. Put that column in `drop`."
            )
        if self.lookalike and self.time is not None:
            raise ValueError(
                "A look-alike's rows are drawn one by one, with no time. Put that column in `drop`."
            )
        if self.lags and self.time is None:
            raise ValueError(
                "`lags` needs `time`, the column that says when each row was taken. Add that key."
            )
        if self.truth and self.drop:
            raise ValueError("The nodes are the columns that `truth` names. Remove `drop`.")
        if self.interventions and self.groups is None:
            raise ValueError("`interventions` needs `groups`, the column of its labels. Add that key.")
        return self

    def source(self, folder: Path) -> Source:
        """`folder` holds the spec."""
        form: Form = "network" if self.network else "truth" if self.truth else "tiers"
        files = {key: name for key in FILES if isinstance(name := getattr(self, key), str)}
        return Source(
            "table" if self.lookalike else form,
            tuple(files.values()),
            "Put it beside the spec or under --data-dir, or mend its name in the spec.",
            beside=folder.resolve(),
            options=self.model_dump(exclude={*files, "lookalike"}, exclude_defaults=True),
            lookalike=self.lookalike,
        )
