"""Every optimiser on every compartment model, on simulated reports with 5% noise.

Prints the table of docs/workbench.md: how far above the best known loss each ends, and what it took.
"""

import argparse
from datetime import date, timedelta

import numpy as np

from app.domain.compartments import CompartmentModel
from app.domain.diseases import Disease
from app.domain.laboratory.fits import DEFAULT_EVALUATIONS, Optimiser, Polish
from app.domain.models import COMPARTMENT_MODELS
from app.domain.series import Observation, Series
from worker.numerics.data.history import History
from worker.numerics.inference.fit_setup import FitSetup
from worker.numerics.inference.optimisers.multistart import best_fit
from worker.numerics.inference.optimisers.objective import Objective
from worker.numerics.inference.optimisers.searches import optimise
from worker.numerics.models.compartments.build_setup import build_fit_setup
from worker.numerics.models.compartments.reproduction import steady_state
from worker.numerics.models.compartments.solver import solve

DAYS, POPULATION, NOISE, R0 = 60, 5_000_000, 0.05, 1.5


def simulated(model: CompartmentModel, seed: int) -> tuple[History, dict[str, float]]:
    """An epidemic from 5,000 infections a day, all of them detected, and its true parameters."""
    truth = model.assumed(Disease.COVID.preset)
    state = 5_000 * steady_state(model, truth)
    state[0] = POPULATION - state.sum()
    truth |= {one.name: R0 * truth[one.name] for one in model.parameters if one.transmits}
    contact = np.full((DAYS, 1), 2.0 if "c_isol" in truth else 1.0)
    truth |= {one.name: truth[one.name] / contact[0, 0] for one in model.parameters if one.transmits}
    series = [name for name, _reading in model.readings if name is not Series.VENTILATED]
    paths, generator = solve(model, state[:, None], truth, contact, series).paths, np.random.default_rng(seed)
    days = [date(2021, 1, 1) + timedelta(day) for day in range(DAYS)]
    observations = [
        Observation(name, day, value * generator.lognormal(0, NOISE))
        for name in series
        for day, value in zip(days, paths[name][:, 0], strict=True)
    ]
    truth |= {f"{name}0": state[model.compartments.index(name)] for name in model.infectious + model.in_care}
    return History.of(observations, days[-1], POPULATION, Disease.COVID), truth


def setup_of(model: CompartmentModel, history: History) -> FitSetup:
    """With all free that the model's paper fits."""
    free = [one.name for one in model.parameters if one.fitted == "in_paper"]
    return build_fit_setup(model, history, DAYS, fixed={"detected": 1, "immune0": 0}, free=free)


def raced(setup: FitSetup, optimiser: Optimiser, polish: Polish, evaluations: int, seed: int) -> Objective:
    objective = Objective(setup.problem, len(setup.unknowns))
    optimise(objective, optimiser, polish, evaluations, seed)
    return objective


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--polish", type=Polish, choices=Polish, default=Polish.LEVENBERG_MARQUARDT)
    options = parser.parse_args()
    results: dict[Optimiser, list[tuple[float, float, float]]] = {one: [] for one in Optimiser}
    for model in COMPARTMENT_MODELS.values():
        for seed in range(options.seeds):
            setup = setup_of(model, simulated(model, seed)[0])
            ends = {one: raced(setup, one, options.polish, DEFAULT_EVALUATIONS, seed) for one in Optimiser}
            best = min(setup.loss(best_fit(setup, starts=40)[None])[0], *(end.loss for end in ends.values()))
            for one, end in ends.items():
                results[one].append((end.loss / best - 1, end.evaluations, end.trace[-1].seconds))
    print("| Optimiser | Within 1% | Worst excess | Evaluations | Seconds |\n|---|---|---|---|---|")
    for one, found in results.items():
        excess, evaluations, seconds = np.array(found).T
        within = f"{(excess <= 0.01).sum()} of {len(excess)}"
        cost = f"{np.median(evaluations):,.0f} | {np.median(seconds):.2f}"
        print(f"| `{one}` | {within} | {excess.max():.2%} | {cost} |")


if __name__ == "__main__":
    main()
