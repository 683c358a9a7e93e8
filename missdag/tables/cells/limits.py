"""From cells such as `<0.5` and `>100` to a column's limits of detection."""

import numpy as np

from missdag.arrays import Vector
from missdag.columns.kinds import Limits
from missdag.tables.cells.numbers import ABOVE, BELOW, Column
from missdag.tables.options import Remarks
from missdag.text import counted, quoted


def _limit(column: Column, values: Vector, side: int, given: float | None, remarks: Remarks) -> float | None:
    """The model has one limit a side. Only the innermost bound makes every cell a true statement."""
    beyond = column.sides == side
    if not beyond.any():
        return given
    outwards, word = side * values, "below" if side == BELOW else "above"
    inner = np.flatnonzero(beyond)[outwards[beyond].argmin()]
    limit = float(values[inner]) if given is None else given
    if outwards[inner] < side * limit:
        raise ValueError(
            f"Column {quoted(column.name)} has {column.example(np.arange(len(values)) == inner)}, which need "
            f"not lie {word} the --limit of {limit:g}. Move that limit, or pass the cell to --na."
        )
    remarks.notes.append(
        f"Column {quoted(column.name)} has {counted(int(beyond.sum()), 'value')} known only to lie {word} "
        f"{limit:.15g}, such as {column.example(beyond)}."
    )
    if given is None and (lost := outwards > side * limit).any():
        remarks.warnings.append(
            f"Column {quoted(column.name)} can have one limit a side, so {counted(int(lost.sum()), 'value')} "
            f"further {word} {limit:.15g}, such as {column.example(lost)}, counted only as {word} it. If "
            f"those mark gaps, pass them to --na. To keep them, pass "
            f"{quoted(column.written[column.cells.index[inner]])} to it."
        )
    return limit


def find_limits(column: Column, values: Vector, given: Limits | None, remarks: Remarks) -> Limits | None:
    """`values` has a number for each of the column's cells. None if there is nothing to tell the model."""
    if not column.sides.any():
        return given
    low, high = given or (None, None)
    low, high = _limit(column, values, BELOW, low, remarks), _limit(column, values, ABOVE, high, remarks)
    if low is not None and high is not None and low >= high:
        raise ValueError(
            f"Column {quoted(column.name)} has values below {low:g} and above {high:g}, which cannot both be "
            "limits. Pass one of those cells to --na, or --drop the column."
        )
    return low, high
