"""The steps of `missdag fit`. Results go to standard output, and warnings to standard error."""

import os
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path

from missdag.command import fitting, outputs, report
from missdag.command.filling import check_imputations, row_labels
from missdag.command.findings import gather_findings
from missdag.command.groups import with_known_blanks
from missdag.command.messages import plain_messages
from missdag.command.options import MIXED, FitOptions, command_line
from missdag.command.page import render_page
from missdag.command.questions import qualifiers, without_weights
from missdag.command.visits import with_absent_visits
from missdag.compiled.notice import announce_if_fresh
from missdag.compiled.sharing import helped_by
from missdag.tables.likely_times import time_warning
from missdag.tables.options import ReadOptions
from missdag.tables.read import read_table
from missdag.tables.source import STANDARD_INPUT
from missdag.tables.spelling import decimal_mark
from missdag.text import one_line


def _show(lines: Iterable[str]) -> None:
    print("\n".join(map(one_line, lines)), flush=True)


def _remark(kind: str, lines: Iterable[str]) -> None:
    for line in lines:
        print(one_line(f"{kind}: {line}"), file=sys.stderr, flush=True)


def _help_with_compiling(options: FitOptions) -> AbstractContextManager[None]:
    """The first fit of an install uses a second core for it, unless the user has asked for one."""
    if announce_if_fresh() and options.model == MIXED and options.jobs != 1 and (os.cpu_count() or 1) > 1:
        return helped_by("missdag.command.rehearsal", str(not options.no_hidden_causes))
    return nullcontext()


def run(source: str, reading: ReadOptions, options: FitOptions, out: Path | None, as_json: bool) -> None:
    warnings: list[str] = []

    def warn(message: str) -> None:
        if message not in warnings:
            warnings.append(message)
            _remark("Warning", [message])

    settled = fitting.settle(options, reading, out is not None)
    files = outputs.file_names(options.imputations)
    if out is not None:
        outputs.check_folder(out, source, files)
    table = with_known_blanks(
        read_table(source, replace(without_weights(reading, options), numbers_only=settled.model != MIXED))
    )
    knowledge, timing = fitting.knowledge(settled, table), time_warning(table, settled.model == MIXED)
    with plain_messages(warn):
        whole = with_absent_visits(table)
        questions = fitting.questions(settled, table)
        known = knowledge | {"adjust": fitting.named_columns("--adjust", options.adjust, table)}
        asked = qualifiers(options, table, questions, known, decimal_mark(reading.decimal) or ".")
    if options.imputations is not None:
        check_imputations(whole, options.imputations)
    title = "standard input" if source == STANDARD_INPUT else source
    if as_json:
        _remark("Note", table.remarks.notes)
    else:
        _show(report.describe_reading(table, whole, title))
    for message in filter(None, [*table.remarks.warnings, timing]):
        warn(message)
    with _help_with_compiling(settled):
        estimator = fitting.build_estimator(settled, knowledge)
        notices = list(fitting.notices(estimator.model, options.learner))
        _remark("Note", notices)
        with plain_messages(warn, table.likely_groups, timing is not None):
            estimator.fit(table.frame, **row_labels(table))
            findings = gather_findings(table, estimator, questions, whole, **asked)
    if as_json:
        _remark("Note", filter(None, [findings.tier_advice]))
        print(report.as_json(findings, warnings), flush=True)
    else:
        _show(report.describe_findings(findings))
    if out is not None:
        command = command_line(source, reading, replace(options, model=estimator.model), out)
        with plain_messages(warn):
            page = render_page(findings, title, [*warnings, *notices], command)
            outputs.save(out, findings, page, options.imputations)
        if not as_json:
            _show(["", f"Saved in {out}: {', '.join(files)}."])
