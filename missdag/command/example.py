"""`python -m missdag.command.example [field|clinic|knee]` prints an invented trial with a known graph."""

import sys

import numpy as np
import pandas as pd

from missdag.arguments import choose

PLOTS, MISSING_SHARE = 400, 0.15
PATIENTS, DETECTION_LIMIT = 600, 0.5
KNEES, WEEKS = 300, range(2, 14, 2)


def field_trial(seed: int = 0) -> pd.DataFrame:
    """Rain and irrigation wet the soil. Moisture and nitrogen raise the harvest. Fertiliser adds nitrogen."""
    rng = np.random.default_rng(seed)
    rain, irrigation, fertiliser = (rng.normal(*law, PLOTS) for law in ((500, 80), (150, 40), (120, 25)))
    moisture = 0.04 * rain + 0.06 * irrigation + rng.normal(0, 2, PLOTS)
    nitrogen = 10 + 0.2 * fertiliser + rng.normal(0, 4, PLOTS)
    harvest = 0.15 * moisture + 0.08 * nitrogen + rng.normal(0, 0.5, PLOTS)
    columns = {"rain": rain, "irrigation": irrigation, "fertiliser": fertiliser}
    table = pd.DataFrame(columns | {"moisture": moisture, "nitrogen": nitrogen, "harvest": harvest}).round(2)
    table = table.mask(rng.random(table.shape) < MISSING_SHARE)
    table["nitrogen"] = table["nitrogen"].fillna(-999)  # the laboratory has its own mark for a lost sample
    table.insert(0, "farm", rng.choice(["north", "east", "south"], PLOTS))
    table.insert(0, "plot", np.arange(1, PLOTS + 1))
    return table


def clinical_trial(seed: int = 0) -> pd.DataFrame:
    """Age raises CRP, and the drug lowers it. CRP brings pain. Pain and the site set the cost."""
    rng = np.random.default_rng(seed)
    age, on_drug, site = rng.normal(58, 11, PATIENTS), *rng.integers([2, 3], size=(PATIENTS, 2)).T
    log_crp = 1 + 0.06 * (age - 58) - 1.3 * on_drug + rng.normal(0, 0.8, PATIENTS)
    pain = np.digitize(log_crp + rng.normal(0, 1, PATIENTS), [-0.7, 0.5, 1.7])
    log_cost = 6 + 0.4 * pain + np.array([0, 0.9, -0.5])[site] + rng.normal(0, 0.5, PATIENTS)
    columns = {
        "age": age.round().astype(int),
        "arm": np.array(["control", "drug"])[on_drug],
        "site": np.array(["Leeds", "Lyon", "Porto"])[site],
        "crp": [f"<{DETECTION_LIMIT}" if crp < DETECTION_LIMIT else f"{crp:.2f}" for crp in np.exp(log_crp)],
        "pain": np.array(["none", "mild", "moderate", "severe"])[pain],
        "cost": np.exp(log_cost).round().astype(int),
    }
    table = pd.DataFrame(columns, dtype=object)
    table = table.mask((rng.random(table.shape) < MISSING_SHARE / 2) & (table.columns != "site"))
    table["age"] = table["age"].where(table["age"].notna(), 999)  # the admission form has its own mark
    table.insert(0, "patient", 1000 + rng.integers(1, 4, PATIENTS).cumsum())
    return table


def knee_trial(seed: int = 0) -> pd.DataFrame:
    """The drug lowers swelling, which brings pain. Exercise eases pain, and the old take less of it.

    Pain lingers, and spoils sleep, and poor sleep worsens the next visit's pain. So half of a change in pain
    is left one visit later. Patients in pain leave the trial, and the old often skip the question on sleep.
    """
    rng = np.random.default_rng(seed)
    age, on_drug = rng.normal(62, 9, KNEES).round(), rng.integers(2, size=KNEES)
    exercise = rng.gamma(4, np.exp(-0.04 * (age - 62))).round(1)
    own = {"patient": 101 + np.arange(KNEES), "arm": np.array(["control", "drug"])[on_drug]}
    own |= {"age": np.where(rng.random(KNEES) < 0.04, 999, age), "exercise": exercise}
    pain, stays, visits = rng.normal(60, 10, KNEES), np.ones(KNEES, bool), []
    sleep = 7 - 0.05 * (pain - 60) + rng.normal(0, 0.8, KNEES)
    for week in WEEKS:
        swelling = 20 + 0.2 * (age - 62) - 4 * on_drug + rng.normal(0, 3, KNEES)
        pain = 39 + 0.35 * pain + 1.2 * swelling - 3 * sleep - 0.8 * exercise + rng.normal(0, 6, KNEES)
        sleep = 7 - 0.05 * (pain - 60) + rng.normal(0, 0.8, KNEES)
        rows = pd.DataFrame(own | {"visit": f"week {week}", "swelling": swelling, "pain": pain.round()})
        rows["swelling"] = rows["swelling"].mask(rng.random(KNEES) < 0.08)
        rows["sleep"] = np.where(rng.random(KNEES) < 0.1 + 0.25 * (age > 66), np.nan, sleep)
        visits.append(rows[stays].round(1))
        stays &= rng.logistic(size=KNEES) > 0.1 * (pain - 86)
    return pd.concat(visits).sort_index(kind="stable").astype({"age": int, "pain": int})


TRIALS = {"field": field_trial, "clinic": clinical_trial, "knee": knee_trial}

if __name__ == "__main__":
    try:
        trial = TRIALS[choose("example", " ".join(sys.argv[1:]) or "field", TRIALS)]
    except ValueError as error:
        sys.exit(f"Error: {error}")
    trial().to_csv(sys.stdout, index=False, na_rep="NA", lineterminator="\n")
