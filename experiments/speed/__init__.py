"""`missdag-bench speed`: time our code beside what people use today, and check that it scales."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module

from .finding import Finding, Unavailable, show


@dataclass(frozen=True)
class Check:
    """`function` is "module.name" in this package. It takes the seeds and yields findings."""

    title: str
    function: str
    seeds: int = 1

    def load(self) -> Callable[[range], Iterable[Finding]]:
        module, name = self.function.split(".")
        function: Callable[[range], Iterable[Finding]] = getattr(import_module(f"{__name__}.{module}"), name)
        return function


CHECKS = {
    "notears-20": Check("notears beside the textbook solver, d = 20, n = 100", "learners.notears_20", 2),
    "notears-50": Check("notears beside the textbook solver, d = 50, n = 100", "learners.notears_50"),
    "dagma": Check("dagma beside the dagma package, d = 20, n = 100", "learners.dagma", 4),
    "notears-mlp": Check("notears-mlp beside the textbook solver, d = 20, n = 200", "learners.notears_mlp"),
    "golem": Check("golem beside 100,000 steps of Adam, d = 20, n = 100", "learners.golem"),
    "astar": Check("astar beside causal-learn's A*, d = 12, n = 100", "searches.astar"),
    "flop-50": Check("flop beside flopsearch, d = 50, n = 1000, 20 restarts", "searches.flop_50", 4),
    "flop-200": Check("flop beside flopsearch, d = 200, n = 1000, 5 restarts", "searches.flop_200"),
    "ges-15": Check("ges beside causal-learn's, d = 15, n = 100", "searches.ges_15", 3),
    "ges-30": Check("ges beside causal-learn's, d = 30, n = 100", "searches.ges_30"),
    "ges-agreement": Check("ges beside causal-learn's, d = 10, n = 100", "searches.ges_agreement", 34),
    "lgm-nv": Check('MissDAG("lgm-nv"), d = 30, n = 1000, 20% missing', "scale.default_30", 10),
    "missforest": Check("missforest beside missingpy, d = 20, n = 100, 30% missing", "imputers.missforest"),
    "ot": Check("ot, d = 20, n = 100 and 200, 30% missing", "imputers.ot"),
    "mcmc": Check("MCMC beside rejection sampling, LiNGAM, d = 20, n = 100, 30% missing", "samplers.mcmc"),
    "bayes": Check("bayes-missdag, d = 20, the paper's rows, 30% missing", "scale.bayes_20"),
    "checks": Check("the checks on columns within a fit of NOTEARS, d = 20, n = 100", "checks.share", 4),
    "gaps": Check("mixed with gaps='learn', and its account alone, d = 20, n = 1000", "mixed.gaps", 3),
    "lags": Check("mixed with two lags beside none, d = 10, 500 steps", "mixed.lags", 5),
    "first-fit": Check("missdag fit with nothing compiled, beside plain numba.njit", "first_fit.cold"),
    "scale-ghoshal": Check("missdag+ghoshal, d = 640, n = 1280, 30% missing", "scale.ghoshal"),
    "scale-notears": Check("missdag+notears, d = 100, n = 1000, 30% missing", "scale.notears"),
    "scale-lgm-nv": Check('MissDAG("lgm-nv"), d = 500, n = 2000, 20% missing', "scale.default_500"),
    "scale-bayes": Check("bayes-missdag, linear models, d = 100, n = 1000, 30% missing", "scale.bayes_100"),
    "scale-lags": Check("mixed with two lags, d = 10, 100,000 steps, 20% missing", "mixed.long_series"),
    "scale-e-step": Check("the Gaussian E-step, d = 50, n = 10,000 to 100,000, 30% missing", "scale.e_step"),
}
SCALE = [name for name in CHECKS if name.startswith("scale-")]


def run_speed(pairs: list[str], seeds: int | None = None, first_seed: int = 0) -> bool:
    """Run and print the named checks, and return whether every target that was measured was met.

    No names means all but the scale checks, and "scale" means those. `seeds` overrides each one's count.
    """
    from threadpoolctl import threadpool_limits

    from missdag.arguments import choose, require_count

    names = [choose("speed check", name, [*CHECKS, "scale"]) for name in pairs]
    names = [each for name in names for each in (SCALE if name == "scale" else [name])]
    if seeds is not None:
        require_count("seeds", seeds)
    if first_seed < 0:
        raise ValueError(f"The first seed must be 0 or more, not {first_seed}.")

    import_module("scipy.linalg")  # it brings a second BLAS, which must be loaded before it can be limited
    print("Times are CPU time on one thread, with compiled code already loaded.")
    outcomes: dict[str, list[str]] = {"Met": [], "Missed": [], "Skipped": []}
    for name in dict.fromkeys(names or (name for name in CHECKS if name not in SCALE)):
        check, outcome = CHECKS[name], "Met"
        print(f"\n{name}: {check.title}", flush=True)
        function = check.load()
        try:
            with threadpool_limits(1):
                for finding in function(range(first_seed, first_seed + (seeds or check.seeds))):
                    print(show(finding), flush=True)
                    outcome = "Missed" if finding.met is False else outcome
        except Unavailable as reason:
            print(f"  skipped: {reason}")
            outcome = "Skipped"
        outcomes[outcome].append(name)
    print(
        "", *(f"{outcome}: {', '.join(listed)}." for outcome, listed in outcomes.items() if listed), sep="\n"
    )
    return not outcomes["Missed"]
