"""What a plan hands to the workers."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..data import Setting
from ..data.sample import Sample
from ..data.studies import Study
from .fit import Fit
from .plugins import Plugin


@dataclass(frozen=True)
class WorkerSetup:
    """What each worker must load, the versions that it must then have, and its cap in gigabytes."""

    plugins: tuple[Plugin, ...]
    versions: Mapping[str, str]
    memory: float | None


@dataclass(frozen=True)
class Task:
    """Outside data and studies travel in `sample`, so a worker needs no file. It makes the others itself."""

    setting: Setting
    fits: tuple[Fit, ...]
    sample: Sample | Study | None = None
