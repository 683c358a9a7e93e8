"""The rules of `mixed` that can be switched off, each with the cases on which it acts."""

from dataclasses import dataclass

NOTHING = "lambda *arguments, **options: None"
OUTSIDE = ("like-covertype", "like-wine-quality", "like-light-tunnel", "like-sachs")
CATEGORIES = ("like-adult", "like-covertype", "nominal", "all")
FACTORS = ("factors", "factors+all")


@dataclass(frozen=True)
class Rule:
    """Each of the `changes` is MODULE:NAME=EXPRESSION, for a module under `missdag.estimators.bayes`."""

    changes: tuple[str, ...]
    cases: tuple[str, ...]


def _rule(cases: tuple[str, ...], *changes: str) -> Rule:
    return Rule(changes, cases)


def _step(name: str) -> str:
    return f"mixed.driver.schedule:BURN_IN=[each for each in BURN_IN if each[1] is not {name}]"


RULES = {
    "dense-start": _rule((*OUTSIDE[:2], "DaO2", "ecoli70", "all"), _step("_search_densely")),
    "scales": _rule((*OUTSIDE, "skewed"), _step("choose_scales")),
    "terms": _rule((*OUTSIDE, "interacting"), "mixed.driver.term_choice:find_terms=lambda context: []"),
    "stand-ins": _rule(
        ("light-tunnel", "like-light-tunnel"),
        "mixed.driver.term_choice:with_stand_ins=lambda _, terms: terms",
    ),
    "coarse-rivals": _rule(
        ("like-adult", "discrete", "censored", "all"), "mixed.terms.admission:_coarse_rivals=lambda *_: ()"
    ),
    "reversal-of-one": _rule(
        (*OUTSIDE[:3], "fanning"), "mixed.terms.admission:lead_over_one=lambda *_: np.inf"
    ),
    "probit-events": _rule(
        ("like-adult", "discrete", "rare"), f"mixed.driver.schedule:settle_events={NOTHING}"
    ),
    "sparse-refill": _rule(
        ("DaO2 sparse", "like-wine-quality sparse"), f"mixed.driver.schedule:refill_sparse_columns={NOTHING}"
    ),
    "recalibration": _rule(CATEGORIES, f"mixed.kinds.nominal:Nominal.screen={NOTHING}"),
    "misfit": _rule(("like-wine-quality long", "like-covertype long"), "mixed.driver.state:MISFIT_SHARE=0"),
    "levelling": _rule(("batches", "sachs-conditions"), "mixed.rows.levelling:SIGNIFICANCE=0"),
    "off-target": _rule(
        ("experiments", "sachs-conditions"), "mixed.rows.grouped_table:off_target=lambda *_: False"
    ),
    "keen-votes": _rule(("hidden", *FACTORS), "hidden.findings:KEEN=1.0"),
}
