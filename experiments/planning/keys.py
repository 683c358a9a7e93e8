"""A row's key, DATA-METHOD or DATA-METHOD-FILES: hashes of all that decides its result, and of no path.

FILES covers the contents of an outside data set's files, and the text of a plug-in's simulator or mask.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..data import Setting
from ..data.studies.catalogue import STUDY_VERSION
from ..storage.rows import setting_cells

if TYPE_CHECKING:
    from missdag.registry.method import Method, Part

# Raise it when the simulators, the masks or the metrics change their output. Every stored row goes stale.
DATA_VERSION = 1


def _text(value: Any) -> str:
    return json.dumps(value, sort_keys=True, default=repr)


def digest(value: Any) -> str:
    return hashlib.sha256(_text(value).encode()).hexdigest()[:12]


def data_key(setting: Setting, is_study: bool = False) -> str:
    cells = {name: cell for name, cell in setting_cells(setting).items() if cell}
    return digest([DATA_VERSION, cells, *[STUDY_VERSION] * is_study])


def part_key(part: "Part", versions: Mapping[str, str], model: str) -> str:
    """A parameter set to its default counts as not set, so that both spellings share their rows."""
    defaults = part.entry.parameters
    changed = {
        name: value for name, value in part.parameters.items() if _text(value) != _text(defaults[name])
    }
    version, declared = versions[part.entry.name], part.entry.version
    if isinstance(declared, Mapping):  # only this model's counts, and any hash of the text that follows
        version = str(declared[model]) + version.removeprefix(str(declared))
    return digest([part.entry.name, version, changed])


def method_key(method: "Method", versions: Mapping[str, str], model: str) -> str:
    return digest([part_key(part, versions, model) for part in method.parts])


def without_files(key: str) -> str:
    """As much of a key as can be worked out when an outside data set's files are not at hand."""
    return "-".join(key.split("-")[:2])
