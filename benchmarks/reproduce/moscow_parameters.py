"""What follows from the parameters that Krivorotko et al. (2020) print: rankings, and Novosibirsk's curve."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np

from app.domain.compartments import SEIR_D, SEIR_HCD_2020
from app.domain.diseases import Disease
from benchmarks.reproduce import Row, explained, moscow, survey
from worker.numerics.data.history import History
from worker.numerics.inference.identifiability import rankings
from worker.numerics.inference.identifiability.sensitivities import semi_relative
from worker.numerics.models.compartments.build_setup import build_fit_setup
from worker.numerics.models.compartments.losses import MOSCOW_SYMPTOMATIC_SHARE
from worker.numerics.models.compartments.solver import solve

TITLE = "The Moscow paper, at its printed parameters"
TABLE_5 = {
    "alpha_E": 0.995,
    "alpha_I": 0.499,
    "kappa": 0.28,
    "beta": 0.146,
    "nu": 0.06,
    "eps_CH": 0.003,
    "mu": 0.0076,
}
RANKED_DAYS, EXPOSED = 30, 795
# Table 3, turned round so that the best determined comes first.
TABLE_3 = {
    rankings.orthogonal: "alpha_E, kappa, mu, rho, nu, eps_CH, beta, alpha_I",
    rankings.eigenvalue: "alpha_E, nu, mu, rho, eps_CH, kappa, beta, alpha_I",
}
TABLE_14 = {"alpha_E": 0.999, "alpha_I": 0.999, "kappa": 0.042, "rho": 0.952, "beta": 0.999, "mu": 0.0188}
TABLE_14_START = {"E": 99, "R": 24}


def rows(data: Path) -> list[Row]:
    return [*ranked(data), novosibirsk(data)]


def ranked(data: Path) -> Iterator[Row]:
    last = moscow.FIRST + timedelta(RANKED_DAYS - 1)
    history = History.of(moscow.observations(data), last, moscow.POPULATION, Disease.COVID)
    fixed = moscow.FIXED["seir-hcd-2020"] | {"E0": EXPOSED}
    setup = build_fit_setup(SEIR_HCD_2020, history, RANKED_DAYS, published=True, fixed=fixed)
    matrix = semi_relative(setup.predict, np.array([TABLE_5[name] for name in setup.names])).T
    reason = (
        "The paper does not say at which values it ranks, and ranks rho, which it fixes at 0. We use table 5"
    )
    for method, printed in TABLE_3.items():
        order = [setup.names[column] for column, _size in method(matrix)]
        what = f"The {method.__name__} ranking in Moscow, best first"
        yield Row(what, printed, ", ".join(order), explained(reason, order[0] == "alpha_E"))


def novosibirsk(data: Path) -> Row:
    # The start is on 23 March, and a day's cases come from the exposed of the day before.
    cases = survey.novosibirsk(data).new_diagnoses["2020-03-24":"2020-05-31"]
    start = {"S": survey.POPULATION - sum(TABLE_14_START.values()), **TABLE_14_START}
    state = np.array([[start.get(name, 0)] for name in SEIR_D.compartments])
    rates = TABLE_14 | {"c_isol": 0, "gamma": 0}
    exposed = solve(SEIR_D, state, rates, np.ones((len(cases) - 1, 1)), ["E"]).paths["E"][:, 0]
    modelled = rates["kappa"] * np.r_[start["E"], exposed] / MOSCOW_SYMPTOMATIC_SHARE
    error = np.abs(modelled - cases).mean()
    return Row(
        "Daily cases in Novosibirsk by `seir-d` at table 14, to 31 May 2020",
        "Follows the reports",
        f"{modelled[29]:.2f} on 22 April and {modelled[-1]:.2f} on 31 May; a mean error of {error:.2f}",
        explained("", error < cases.mean() / 2),
    )
