"""Rewrites what stands between `<!-- table: NAME -->` and `<!-- end -->` in the README and the docs."""

import re
from pathlib import Path

from . import (
    appendix,
    bayes,
    claims,
    comparisons,
    coverage,
    draws,
    field,
    gaps,
    lags,
    lookalikes,
    mixed,
    sections,
    studies,
)

TABLES = {
    "verdicts": claims.verdicts,
    "appendix": appendix.leads,
    "standardized": appendix.standardized,
    "warm-up": comparisons.warm_up,
    "gain": comparisons.gain,
    "bayes": bayes.accuracy,
    "bayes-cost": bayes.cost,
    "oracle": bayes.oracle,
    "bayes-standardized": bayes.standardized,
    "bayes-robustness": bayes.robustness,
    "field": field.headline,
    "field-losses": field.losses,
    "field-hidden": sections.hidden,
    "field-groups": sections.grouped,
    "field-times": field.times,
    "field-arrows": field.arrows,
    "field-failures": field.failures,
    "gaps-means": gaps.means,
    "gaps-accounts": gaps.accounts,
    "time": lags.errors,
    "lookalikes-found": lookalikes.found,
    "lookalikes-favours": lookalikes.favours,
    "mixed-confidence": mixed.confidence,
    "coverage": coverage.pooled,
    "coverage-effects": coverage.effects,
    "draws": draws.against_mice,
    "halves": mixed.halves,
    "tuning-release": mixed.against_release,
    "tuning-rules": mixed.rules,
    "studies": studies.ours,
    "studies-methods": studies.methods,
}
BLOCK = re.compile(r"(<!-- table: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def refreshed(root: Path) -> dict[Path, str]:
    """Each page's text with its tables computed afresh."""
    return {
        page: BLOCK.sub(lambda m: f"{m[1]}\n{TABLES[m[2]](root)}\n\n{m[3]}", page.read_text(encoding="utf-8"))
        for page in [root / "README.md", *sorted(root.glob("docs/*.md"))]
    }


if __name__ == "__main__":
    for path, text in refreshed(Path()).items():
        path.write_text(text, encoding="utf-8")
