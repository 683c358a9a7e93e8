"""The names, parameters and defaults that programs written against the release rely on."""

import inspect

import numpy as np
import pytest

import missdag
import missdag_baselines  # noqa: F401
from missdag import BayesianMissDAG, MissDAG, make_learner
from missdag.registry import entries, resolve

NO_DEFAULT = inspect.Parameter.empty
KNOWLEDGE = {"forbidden": None, "tiers": None, "required": None}
REGISTRATION = {"version": None, "models": None, "extra": None}
#: For each name, its positional parameters in order, and its keyword-only ones.
SIGNATURES = {
    "BayesianMissDAG": (
        {"model": "lgm-nv", "random_state": None},
        {"chains": None, "sweeps": None, "progress": None, "kinds": None, "limits": None, "n_jobs": None}
        | {"hidden_causes": False, "interventions": None}
        | KNOWLEDGE,
    ),
    "MissDAG": (
        {"model": "lgm-ev", "learner": None, "max_iter": 10, "random_state": None},
        {"sampler": "mcmc", "draws": None, "budget": 20000, "warm_up": 5} | KNOWLEDGE,
    ),
    "Estimate": (
        {
            "adjacency": NO_DEFAULT,
            "probabilities": None,
            "covariance": None,
            "pag": None,
            "cause_probabilities": None,
        },
        {},
    ),
    "pool": ({"estimates": NO_DEFAULT, "variances": NO_DEFAULT}, {"level": 0.95, "freedom": np.inf}),
    "DataWarning": ({"cause": "", "remedy": "", "codes": None}, {}),
    "make_learner": ({"name": NO_DEFAULT}, {}),
    "register_imputer": (
        {"name": NO_DEFAULT},
        REGISTRATION | {"unmasked": False, "drops_rows": False, "uses_kinds": False, "uses_groups": False},
    ),
    "register_learner": ({"name": NO_DEFAULT}, REGISTRATION),
    "register_method": (
        {"name": NO_DEFAULT},
        REGISTRATION | {"uses_model": False, "uses_kinds": False, "uses_groups": False},
    ),
    "register_dataset": ({"name": NO_DEFAULT}, {"version": None}),
    "register_mask": ({"name": NO_DEFAULT}, {"version": None}),
    "register_metric": ({"name": NO_DEFAULT}, {"version": None}),
}
ROWS = {"X": NO_DEFAULT, "y": None, "groups": None}
DRAWING = {"groups": None, "random_state": None}
#: The same for the methods of a BayesianMissDAG.
CALLS = {
    **dict.fromkeys(("fit", "fit_transform", "score"), (ROWS, {})),
    "transform": ({"X": NO_DEFAULT, "groups": None}, {}),
    "sample_imputations": ({"m": NO_DEFAULT, "X": None}, DRAWING),
    "iter_imputations": ({"X": None}, DRAWING),
    "effect": ({"cause": NO_DEFAULT, "outcome": NO_DEFAULT, "values": None, "level": 0.95}, {}),
    "effects": ({"cause": NO_DEFAULT, "outcome": NO_DEFAULT, "level": 0.95}, {}),
    "edge_shape": ({"source": NO_DEFAULT, "target": NO_DEFAULT, "level": 0.95}, {}),
    "list_edges": ({}, {}),
    "to_networkx": ({"dag": False}, {}),
    "plot": ({"ax": None}, {}),
}
LEARNERS = {
    "astar": {"penalty": 1.0},
    "dagma": {"lambda1": 0.03, "threshold": 0.3},
    "direct-lingam": {"threshold": 0.3},
    "flop": {"penalty": 2.0, "restarts": 20},
    "ges": {"penalty": 1.0},
    "ghoshal": {"alpha": 0.15, "threshold": 0.3},
    "golem": {"lambda1": 0.05, "lambda2": 5.0, "threshold": 0.3},
    "golem-nv": {"lambda1": 0.005, "lambda2": 5.0, "threshold": 0.3, "start_lambda1": 0.05},
    "ica-lingam": {"threshold": 0.3},
    "notears": {"lambda1": 0.1, "threshold": 0.3},
    "notears-ica": {"lambda1": 0.1, "threshold": 0.3, "prior": "super"},
    "notears-mlp": {"lambda1": 0.03, "lambda2": 0.01, "hidden": 10, "threshold": 0.3},
    "pc": {"alpha": 0.05, "max_p": False},
    "r2-sort": {},
    "var-sort": {},
}
HANDLERS = {
    "complete": {},
    "copula-em": {"burn_in": 100, "draws": 400, "effective_rows": True},
    "gain": {"iterations": 10000, "learning_rate": 0.001, "alpha": 10.0, "hint_rate": 0.9, "held_out": None},
    "gaussian-em": {"max_iter": 10, "table_only": False, "effective_rows": False},
    "knn": {"neighbours": 5},
    "listwise": {},
    "mean": {},
    "mice": {"max_iter": 10},
    "missdag": {"max_iter": 10, "sampler": "mcmc", "draws": None, "budget": 20000, "warm_up": 5},
    "missforest": {"trees": 100, "max_iter": 10},
    "missingpy": {"trees": 100, "max_iter": 10},
    "ot": {"iterations": 500, "learning_rate": 0.01, "epsilon": 0.01, "scaling": 0.9},
    "rank-em": {"max_iter": 20, "effective_rows": True},
}
WHOLE_METHODS = {
    "bayes-missdag": {"chains": None, "sweeps": None, "hidden_causes": False},
    "bayes-nl-anm": {"ranks": False, "chains": None, "sweeps": None},
    "copula-flop": {"penalty": 3.0, "restarts": 20, "burn_in": 50, "draws": 200, "grouping": "centre"},
    "discrete-ges": {"bins": 3, "prior_rows": 10.0, "penalty": 1.0, "max_iter": 10, "draws": 1},
    "gies": {"penalty": 2.0, "imputations": 5, "ranks": True},
    "indicator-flop": {"penalty": 2.0, "restarts": 20, "max_iter": 20, "grouping": "centre"},
    "low-rank-flop": {"penalty": 5.0, "sparsity": 0.3, "rank_price": 0.8, "restarts": 20},
    "m-lingam": {"threshold": 0.3},
    "mi-pc": {"alpha": 0.05, "imputations": 20, "max_iter": 10, "max_p": True},
    "mvpc": {"alpha": 0.05},
    "random": {"share": 0.1},
    "tetrad": {"search": "boss", "score": "degenerate-gaussian", "penalty": 2.0, "starts": 20, "ranks": True}
    | {"imputations": 5, "degree": 3, "handler": "rank-em", "prior_rows": 10.0, "structure_prior": 1.0}
    | {"alpha": 0.01, "depth": 3},
    "two-level-flop": {"penalty": 2.0, "between_penalty": 2.0, "restarts": 20},
    "discrete-em": {"bins": 3, "penalty": 1.0, "max_iter": 10, "draws": 5, "tabu": 30},
    "empty": {},
    "td-pc": {"alpha": 0.05},
}
METHODS = LEARNERS | HANDLERS | WHOLE_METHODS
TRUE_EDGES = {("dose", "level"), ("diet", "level"), ("level", "pain")}

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.mark.parametrize("name", SIGNATURES | CALLS)
def test_a_public_name_keeps_its_parameters_and_defaults(name):
    assert name in missdag.__all__ or name in CALLS
    positional, keywords = (SIGNATURES | CALLS)[name]
    signature = inspect.signature(getattr(BayesianMissDAG() if name in CALLS else missdag, name))
    assert list(signature.bind(*positional).arguments) == list(positional)
    signature.bind(**positional, **keywords)
    assert {key: signature.parameters[key].default for key in positional | keywords} == positional | keywords


@pytest.mark.parametrize("name", METHODS)
def test_a_method_keeps_its_parameters_and_defaults(name):
    defaults = next(entry for entry in entries() if entry.name == name).parameters
    assert {key: defaults[key] for key in METHODS[name]} == METHODS[name]
    whole = f"mean+{name}" if name in LEARNERS else f"{name}+notears" if name in HANDLERS else name
    assert resolve(whole, {f"{name}.{key}": value for key, value in METHODS[name].items()}).name == whole


def test_missdag_with_every_parameter(table):
    fit = MissDAG(
        "lingam",
        make_learner("notears-ica", **LEARNERS["notears-ica"]),
        3,
        np.random.RandomState(0),
        sampler="rejection",
        draws=2,
        budget=2000,
        warm_up=1,
        forbidden=[("pain", "level")],
        tiers=[["dose", "diet"], ["level", "pain"]],
    )
    assert fit.fit_transform(X=table, y=None).notna().all(axis=None)
    assert set(fit.to_networkx().edges) == TRUE_EDGES
    assert fit.columns_ == fit.feature_names_in_.tolist() == table.columns.tolist()
    assert fit.n_iter_ == len([step.objective for step in fit.history_]) == 3


def test_bayesian_missdag_with_every_parameter(table):
    fit = BayesianMissDAG(
        "lgm-nv",
        np.random.default_rng(0),
        chains=2,
        sweeps=200,
        forbidden=[("pain", "level")],
        tiers=[["dose", "diet"], ["level", "pain"]],
        progress=False,
    ).fit(X=table, y=None)
    assert set(fit.to_networkx().edges) == TRUE_EDGES
    assert (fit.edge_probabilities_[fit.adjacency_] > 0.9).all()
    assert [len(draw) for draw in fit.sample_imputations(m=2, X=table[:5])] == [5, 5]
