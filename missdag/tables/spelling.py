"""How people write numbers, gaps and dates. The patterns suit both Python's `re` and Arrow's."""

import re
import unicodedata
from string import ascii_lowercase

from missdag.arguments import choose
from missdag.text import one_line

#: In lower case.
GAPS = frozenset(
    [
        *("", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "nat", "null", "none", "\\n"),  # R, pandas, SQL
        *(".", "._", *(f".{letter}" for letter in ascii_lowercase)),  # SAS, Stata
        *("#n/a", "#na", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"),  # Excel
        *("*", "?", ".."),  # Tetrad, UCI, the World Bank
    ]
)
#: Ignored where every number of a column has the same one.
SYMBOLS = "%$€£¥₹"


def _number(decimal: str, group: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:[{group}][0-9]{{3}})+|(?:[ '][0-9]{{3}})+)"
    lakhs = rf"[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    fraction = r"\.[0-9]*" if decimal == "." else ",[0-9]+"
    plain = rf"(?:[0-9]+(?:{fraction})?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    return rf"(?:[+-]?(?:{plain}|(?:{grouped}|{lakhs})(?:{fraction})?))"


#: By decimal mark. The other mark groups thousands.
NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
GROUPING = {".": "[, ']", ",": "[. ']"}
_ANY_NUMBER = re.compile("|".join(NUMBER.values()))
_LOOKALIKES = str.maketrans("\u2212\u2013\uff0d\uff0b\uff0e\u066b\u00a0\u202f\u2009\u2019", "---+..   '")

#: Signs of a value beyond a limit of detection, and the number. "90+" is a top code.
BELOW_LIMIT, ABOVE_LIMIT = r"(?:<=?|≤) ?(.+)", r"(?:>=?|≥) ?(.+)|(.+?) ?\+"
#: How laboratories write a value below the limit without giving the limit.
UNDETECTED = r"(?:< ?|b|below )(?:l?lo[dq]|m?dl|q?l)|n\.?d\.?|not detected|undetectable"
#: A negative as accounts write it: in brackets, or with the sign last.
ACCOUNTING = r"\( ?([^-+()]+?) ?\)|([^-+()]+?) ?-"

_NAMES = "january february march april may june july august september october november december"
#: Each month's number, by its English name and by the start of that.
MONTHS = {name[:end]: k for k, name in enumerate(_NAMES.split(), 1) for end in (3, 4, None)}
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAYS = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d{4}-\d\d|"
    rf"\d\d?[-. ]*{_MONTH}[-., ]*\d{{2,4}}|{_MONTH}[-. ]+\d\d?,? \d{{4}}"
)
DATE = rf"(?:(?:{_DAYS})(?:[t ].*)?|\d\d?:\d\d.*)"


def ascii_digits(cell: str) -> str:
    """Digits of any script, and typographic signs. Unlike Unicode's NFKC, this does not make 10² into 102."""
    return "".join(
        str(unicodedata.decimal(character, character)) for character in cell.translate(_LOOKALIKES)
    )


def is_number(cell: str) -> bool:
    return bool(_ANY_NUMBER.fullmatch((cell if cell.isascii() else ascii_digits(cell)).strip(f"{SYMBOLS} ")))


def is_qualified_number(cell: str) -> bool:
    """Whether it is a bound or an accountant's negative. Such a cell could as well be a column's name."""
    match = re.fullmatch(f"{BELOW_LIMIT}|{ABOVE_LIMIT}|{ACCOUNTING}", cell.strip(f"{SYMBOLS} "))
    return match is not None and is_number(next(filter(None, match.groups())))


def to_number(cell: str, mark: str = ".") -> float | None:
    """One cell's value, under this decimal mark if it can be, and otherwise under the other."""
    cell = ascii_digits(cell).strip(f"{SYMBOLS} ")
    for decimal in (mark, *NUMBER):
        if re.fullmatch(NUMBER[decimal], cell):
            return float(re.sub(GROUPING[decimal], "", cell).replace(",", "."))
    return None


def decimal_mark(flag: str | None) -> str | None:
    marks = {"point": ".", "comma": ","}
    return flag if flag is None or flag in NUMBER else marks[choose("decimal mark", flag, marks)]


def clean_name(heading: str) -> str:
    return one_line(unicodedata.normalize("NFC", re.sub(r"\s*[\r\n\t]\s*", " ", heading.strip())))
