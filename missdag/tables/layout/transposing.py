"""Tables whose variables are in the rows, as in omics and the World Bank's downloads."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from missdag.arrays import Indices
from missdag.columns.roles import IDENTIFIER
from missdag.columns.validation import MAX_COLUMNS
from missdag.tables.cells.categories import level_of_cells
from missdag.tables.flags import find_names
from missdag.tables.grid import TEXT, Declaration, check_size
from missdag.tables.layout.body import Body, distinct_names
from missdag.tables.options import Remarks
from missdag.tables.spelling import GAPS, NUMBER, clean_name
from missdag.text import listed, quoted

#: What a column of the variables' names is called.
VARIABLES = re.compile(
    r"(?i)(series|indicator|variable|feature|gene|transcript|probe(set)?|protein|metabolite|analyte|taxon|otu|asv)"
    r"([\W_]?(name|id|symbol))?|id_ref"
)
YEAR = re.compile(r"((?:18|19|20)\d\d)(?: \[YR\1\])?", re.IGNORECASE)
#: Columns that are observations rank the rows this much alike, since each variable has a size of its own.
SAME_RANKS, LEAST_COLUMNS, SAMPLED = 0.9, 4, 2000


def _label_columns(body: Body) -> list[str]:
    """Those that say what a row is: the ones without a number, or else a first that is named as such."""
    sample, first = body.cells.iloc[:: 1 + len(body.cells) // SAMPLED], body.cells.columns[0]
    numbers = f"(?:{'|'.join(NUMBER.values())})"  # pandas 2.2 anchors only the first and last alternative
    worded = [
        name
        for name, cells in sample.items()
        if not cells.str.fullmatch(numbers).any()
        # A sample or a year may have no value at all, but not where the labels start.
        and not YEAR.fullmatch(str(name))
        and (name == first or not cells.str.lower().isin(list(GAPS)).all())
    ]
    if len(worded) == sample.shape[1]:
        return [first]
    is_named = first == body.row_names or VARIABLES.fullmatch(first) or IDENTIFIER.fullmatch(first)
    return [first, *worded] if is_named and first not in worded else [*map(str, worded)]


def _keys(body: Body, labels: list[str]) -> tuple[str | None, str | None]:
    """The column of the variables' names, and that of the countries or the like for which they recur."""
    labels = [label for label in labels if (body.cells[label] != "").any()]
    labels.sort(key=lambda label: label.lower().endswith("code"))  # names read better
    names = next(filter(VARIABLES.fullmatch, labels), labels[0] if labels else None)
    if names is None or body.cells[names].nunique() > len(body.cells) / 2:
        return names, None
    units = (unit for unit in labels if unit != names and not body.cells.duplicated([unit, names]).any())
    return names, next(units, None)


def is_world_bank(body: Body) -> bool:
    """Whether it has several series for each of its countries, and a column for each year."""
    columns = {name.lower(): name for name in body.cells.columns}
    series = columns.get("series name") or columns.get("indicator name")
    has_countries = bool(columns.keys() & {"country name", "country code"})
    if series is None or not has_countries or not any(map(YEAR.fullmatch, columns)):
        return False
    return body.cells[series].nunique() > 1


def _levels(cells: pd.Series) -> tuple[Indices, pd.Index]:
    """Labels that differ only in spacing or letter case are one, as in any category."""
    return pd.factorize(cells.map(level_of_cells(Counter(cells), Declaration())))


def _stacked(values: pd.DataFrame, names: pd.Series, units: pd.Series) -> pd.DataFrame:
    """Each unit's block of rows, transposed, under the last. A series that a unit lacks is blank."""
    (rows, labels), (places, headings) = _levels(units), _levels(names)
    if pd.MultiIndex.from_arrays([rows, places]).has_duplicates:
        (rows, labels), (places, headings) = pd.factorize(units), pd.factorize(names)
    check_size(len(labels) * values.shape[1], len(headings))
    cube = np.full((len(labels), values.shape[1], len(headings)), "", dtype=object)
    cube[rows, :, places] = values.to_numpy()
    return pd.DataFrame(
        cube.reshape(-1, len(headings)), labels.repeat(values.shape[1]), headings, dtype=object
    )


def transposed(body: Body, chosen: Sequence[str], remarks: Remarks) -> Body:
    """A row for each column of values, and for each country or other unit if there are several.

    Of more variables than a table may have, only those named in `chosen`, the --columns flags, are kept.
    """
    labels, cells = _label_columns(body), body.cells
    names, unit = _keys(body, labels)
    if names and chosen and cells[names].nunique() > MAX_COLUMNS:
        spelt = cells[names].map(clean_name)
        cells = cells[spelt.isin(find_names(chosen, list(spelt.unique())))]
    if (count := cells[names].nunique() if names and unit else len(cells)) > MAX_COLUMNS:
        raise ValueError(
            f"Transposed, the table has {count:,} columns, over the limit of {MAX_COLUMNS:,}. "
            "Choose some with --columns."
        )
    values = cells.drop(columns=labels)
    years = [match[1] for name in values.columns if (match := YEAR.fullmatch(name))]
    occasion, occasions = (
        ("year", years) if len(years) == values.shape[1] else ("sample", list(values.columns))
    )
    if names and unit:
        turned = _stacked(values, cells[names], cells[unit])
        front = {unit: turned.index.to_numpy()}
    else:
        turned, front = pd.DataFrame(values.to_numpy().T, columns=cells[names] if names else [""] * count), {}
    front[occasion] = np.resize(occasions, len(turned))
    headings = [*front, *map(clean_name, turned.columns)]

    note = f"Transposed: each {quoted(names) if names else 'row'} is now a column, and rows count from 1."
    if others := [quoted(label) for label in labels if label not in (names, unit)]:
        note += f" Left out {listed(others)}, which only describe{'s' * (len(others) == 1)} the file's rows."
    remarks.notes.append(note)
    grid, rows = np.column_stack([*front.values(), turned.to_numpy()]), range(1, len(turned) + 1)
    named = pd.DataFrame(grid, rows, distinct_names(headings, remarks), dtype=object)
    return Body(named.astype(TEXT), headings, True, [], {})


def warn_if_sideways(body: Body, numbers: pd.DataFrame, remarks: Remarks) -> None:
    """`numbers` are the numeric columns in use, which would then be the observations."""
    if numbers.shape[1] < LEAST_COLUMNS or not (labels := _label_columns(body)):
        return
    names, unit = _keys(body, labels)
    if not names or not (unit or body.cells[names].nunique() > len(body.cells) / 2):
        return
    ranks = numbers.iloc[:: 1 + len(numbers) // SAMPLED, :50].rank().corr().to_numpy()
    alike = np.nan_to_num(ranks[np.triu_indices(len(ranks), 1)])
    # Repeated measures of people look the same, but their rows have an identifier.
    is_hinted = VARIABLES.fullmatch(names) or not IDENTIFIER.fullmatch(names)
    sizes = numbers.abs().median()
    least = SAME_RANKS / 2 if VARIABLES.fullmatch(names) else SAME_RANKS
    if is_hinted and np.median(alike) > least and sizes.quantile(0.75) <= 3 * sizes.quantile(0.25):
        examples = listed([quoted(cell) for cell in body.cells[names].unique()[:2]])
        remarks.warnings.append(
            f"The variables may be in the rows ({examples} and so on), but the columns were fitted. "
            "If each column is a sample or a year, pass --transpose"
        )
