"""A table of text as plain text, Markdown or LaTeX. Names are escaped, so each shows as it was written."""

import re
import textwrap
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from ..terminal import table_text

#: The small letters that LaTeX has by name, but for omicron and the final sigma.
GREEK = re.compile(r"greek small letter (?!omicron)(\w+)")
LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{letter: f"${letter}$" for letter in "<>|"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},  # after \\, these would be read as its options
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{'"': r'\texttt{"}', "`": "{}`{}", "-": "-{}", "−": "$-$"},
    **{"+": r"+\allowbreak{}", "(": r"\allowbreak{}("},
}


@dataclass(frozen=True)
class Table:
    """The first column holds names, and the others numbers."""

    title: str
    header: list[str]
    lines: list[list[str]]
    note: str


def as_text(table: Table) -> str:
    body = table_text(table.header, table.lines, text_columns=1)
    return f"{table.title}\n\n{body}\n\n{textwrap.fill(table.note, 110)}".replace("−", "-")


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$!#])", r"\\\1", text)


def as_markdown(table: Table) -> str:
    lines = [list(map(_markdown, line)) for line in (table.header, *table.lines)]
    lines.insert(1, ["---", *["---:"] * (len(table.header) - 1)])
    body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return f"{_markdown(table.title)}\n\n{body}\n\n{_markdown(table.note)}"


def _latex_letter(letter: str) -> str:
    """One that pdflatex has no glyph for is given by its code point."""
    name = unicodedata.name(letter, "").lower().replace("lamda", "lambda")
    if letter.isascii() or (letter.isalpha() and "À" <= letter <= "ÿ" and letter not in "ÐÞðþ"):
        return LATEX.get(letter, letter)
    if (greek := GREEK.fullmatch(name)) and "α" <= letter <= "ω":
        return f"$\\{greek[1]}$"
    return LATEX.get(letter, f"(U+{ord(letter):04X})")


def _latex(text: str) -> str:
    return re.sub(r"-\{\}(?!-)", "-", "".join(map(_latex_letter, text)))


def _stacked(heading: str) -> str:
    return "\\shortstack[r]{" + " \\\\ ".join(map(_latex, heading.split(" ", 1))) + "}"


def as_latex(table: Table) -> str:
    """A float that needs no package. Names wrap, and with graphicx a wide table shrinks to the line."""
    name, *others = table.header
    rows = [
        [f"\\raggedright\\hangindent1em {_latex(line[0])}", *map(_latex, line[1:])] for line in table.lines
    ]
    return "\n".join(
        [
            "\\begin{table}[htbp]",
            f"\\caption{{{_latex(table.title)}}}",
            r"\providecommand{\resizebox}[3]{\makebox[\linewidth]{#3}}",
            "\\smallskip\\centering\\scriptsize\\setlength{\\tabcolsep}{2.5pt}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            f"\\begin{{tabular}}{{p{{0.24\\linewidth}}{'r' * len(others)}}}",
            "\\hline\\noalign{\\smallskip}",
            " & ".join([_latex(name), *map(_stacked, others)]) + " \\\\",
            "\\hline\\noalign{\\smallskip}",
            *(" & ".join(row) + " \\\\" for row in rows),
            "\\hline",
            "\\end{tabular}}",
            f"\\par\\medskip\\parbox{{\\linewidth}}{{{_latex(table.note)}}}",
            "\\end{table}",
        ]
    )


FORMATS: dict[str, Callable[[Table], str]] = {"text": as_text, "markdown": as_markdown, "latex": as_latex}
