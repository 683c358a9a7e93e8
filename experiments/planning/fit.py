"""One method on one data set."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..data import Setting
from ..data.outside.source import Source
from ..data.studies import Design
from ..storage.rows import COLUMNS, Row, setting_cells


@dataclass(frozen=True)
class Variant:
    """A registered method with one choice of parameters, and what the results call it."""

    label: str
    name: str
    parameters: Mapping[str, Any]


@dataclass(frozen=True)
class Fit:
    """Fits with the same `imputation` share it. `skip_reason` says why a fit cannot run here.

    `source` has the files of an outside data set. `design` makes the table of a study.
    """

    setting: Setting
    variant: Variant
    key: str
    limit: float
    imputation: str = ""
    unmasked: bool = False
    skip_reason: str = ""
    source: Source | None = None
    design: Design | None = None

    def row(self, result: Row) -> Row:
        """Its row, from the cells of a result that may have been stored under another label."""
        parameters = json.dumps(self.variant.parameters, sort_keys=True) if self.variant.parameters else ""
        row = dict.fromkeys(COLUMNS, "") | {"key": self.key} | setting_cells(self.setting) | result
        return row | {"method": self.variant.label, "name": self.variant.name, "parameters": parameters}

    def is_settled_by(self, row: Row) -> bool:
        """Errors are tried again, and so are time-outs once the limit is higher."""
        return row["status"] == "ok" or (
            row["status"] == "timeout" and float(row["timeout"] or 0) >= self.limit
        )
