"""`missdag-bench list`: the built-in specs and data sets, and everything registered."""

import inspect
from collections.abc import Sequence
from pathlib import Path

from missdag.registry import entries, extensions
from missdag.registry.extension import Role
from missdag.registry.method import Entry
from missdag.text import listed

from ..data.outside.sources import SOURCES
from ..data.studies import STUDIES
from ..data.studies.simulated import TWISTS
from ..planning.plugins import load_methods, read_plugins
from ..planning.spec import built_in_specs
from ..terminal import say

HEADINGS = {
    "Handlers (the first half of HANDLER+LEARNER)": ("em", "imputer"),
    "Learners (the second half)": ("learner",),
    "Whole methods": ("method",),
    "Methods for effects": ("effect",),
}
ADDED_HEADINGS: dict[Role, str] = {
    "dataset": "Simulators from plug-ins (values of graph)",
    "mask": "Masks from plug-ins (values of mechanism)",
    "metric": "Metrics from plug-ins",
}


def _details(entry: Entry) -> str:
    facts = [", ".join(f"{name}={default!r}" for name, default in entry.parameters.items())]
    facts += [f"only for {', '.join(entry.models)}"] if entry.models else []
    facts += [f"needs the extra {entry.extra!r}"] if entry.extra else []
    return "; ".join(filter(None, facts))


def show_listing(plugins: Sequence[Path]) -> None:
    load_methods(read_plugins(plugins))
    width = max(map(len, [*built_in_specs(), *SOURCES, *STUDIES, *(entry.name for entry in entries())]))
    say("Specs")
    for name, path in built_in_specs().items():
        first = path.read_text(encoding="utf-8").partition("\n")[0]
        say(f"  {name:{width}}  {first.lstrip('# ') if first.startswith('#') else ''}")
    for heading, kinds in HEADINGS.items():
        say(f"\n{heading}")
        for entry in (entry for entry in entries() if entry.kind in kinds):
            say(f"  {entry.name:{width}}  {entry.summary}")
            if details := _details(entry):
                say(f"  {'':{width}}    {details}")
    say("\nOutside data (values of graph, with their files from `fetch` or under --data-dir)")
    for name, source in SOURCES.items():
        say(f"  {name:{width}}  {listed(source.files, 2)}")
    say("\nStudies, which have a known effect (values of graph)")
    for name, design in STUDIES.items():
        if design.summary:
            say(f"  {name:{width}}  {design.summary}")
    say(f"  {'sim-plain':{width}}  simulated. Also sim-A and sim-A+B, of: {', '.join(TWISTS)}")
    for role, heading in ADDED_HEADINGS.items():
        if added := extensions(role):
            say(f"\n{heading}")
        for name, extension in added.items():
            summary = (inspect.getdoc(extension.function) or "").partition("\n")[0]
            say(f"  {name:{width}}  {summary}".rstrip())
