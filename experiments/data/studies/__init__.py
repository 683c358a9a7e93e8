"""Tables in which one effect is known. `STUDIES` has every name, and `make_study` makes one.

    study = make_study("planted-pressure", seed=100, data_dir="data")  # 15% MCAR, or mechanism="mar"
    fit = BayesianMissDAG("mixed", tiers=study.tiers).fit(study.table, groups=study.groups)
    effect = fit.effect(study.cause, study.outcome)
    error = (effect.estimate - study.truth) / study.scale

With only the direction known, pass `required=[(study.cause, study.outcome)]` in place of the tiers.

- `ihdp` and `acic` have real covariates and other people's simulated outcomes. `acic` is for reporting only.
- `planted-costs`, `planted-pressure` and `planted-depression` are real tables with a known effect added.
- `confounded-jobs`, `confounded-nsw` and `confounded-indomethacin` are real trials with rows dropped.
- `sim-plain`, `sim-TWIST` and `sim-TWIST+TWIST` are simulated and need no files. The twists, in the order of
  the names, are tails, zeros, limits, groups, rare, serial and dose.

Tune on seeds from 100, since the lower ones are reported.
"""

from pathlib import Path

from missdag.arguments import choose

from ..setting import Setting
from .catalogue import STUDIES, built_in_studies
from .gaps import study_with_gaps
from .study import Design, Study

__all__ = ["STUDIES", "Design", "Study", "built_in_studies", "make_study", "study_with_gaps"]


def make_study(
    name: str,
    seed: int = 0,
    data_dir: Path | str | None = None,
    *,
    samples: int | None = None,
    mechanism: str = "mcar",
    rate: float = 0.15,
) -> Study:
    """The table that a grid with these values gives its methods."""
    design = STUDIES[choose("study", name, STUDIES)]
    setting = Setting(
        "mixed",
        name,
        samples=samples or design.rows,
        mechanism=mechanism,
        rate=rate,
        seed=seed,
        shape=design.shape,
    )
    return study_with_gaps(design.draw(setting, None if data_dir is None else Path(data_dir)), setting)
