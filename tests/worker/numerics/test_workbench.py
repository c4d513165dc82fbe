"""Fits with constant parameters: the optimisers, the intervals, and the Moscow paper's errors."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from app.domain.compartments import SEIR_D, SEIR_HCD, SEIR_HCD_2020, SIR
from app.domain.diseases import Disease
from app.domain.errors import CannotForecastError
from app.domain.laboratory.fit_results import Standing
from app.domain.laboratory.fits import Optimiser, Polish
from app.domain.series import Series
from benchmarks.optimisers import R0, problem_of, raced, simulated
from benchmarks.reproduce import moscow
from tests.support import history_of, shared, wave
from worker.numerics.inference.optimisers.descent import descend
from worker.numerics.inference.optimisers.objective import Objective
from worker.numerics.inference.optimisers.searches import SEARCHES
from worker.numerics.laboratory.workbench import Bench
from worker.numerics.models.compartments.build_problem import build_fit_problem
from worker.numerics.models.compartments.problem import best_fit

KNOWN = {"detected": 1, "immune0": 0}


@cache
def posed(model):
    history, truth = simulated(model, 0)
    problem = problem_of(model, history)
    best = problem.loss(best_fit(problem, starts=24)[None])[0]
    assert best <= problem.loss(np.array([[truth[name] for name in problem.names]]))[0]
    return problem, best


def bench_of(problem, fixed=()):
    return Bench(problem, problem.to_unit(best_fit(problem, starts=3)), fixed)


@pytest.mark.parametrize("optimiser", Optimiser)
def test_each_optimiser_comes_within_one_percent_of_the_best_loss(optimiser):
    problem, best = posed(SEIR_HCD)
    assert raced(problem, optimiser, Polish.LEVENBERG_MARQUARDT, 1_000, 0).loss <= 1.01 * best


@pytest.mark.parametrize("polish", [Polish.BFGS, Polish.NELDER_MEAD])
def test_so_does_each_other_polish(polish):
    problem, best = posed(SIR)
    assert raced(problem, Optimiser.EVOLUTION, polish, 200, 0).loss <= 1.01 * best


@pytest.mark.parametrize("optimiser", Optimiser)
def test_each_search_alone_finds_the_bottom_of_a_bowl_within_its_budget(optimiser):
    def search():
        objective = Objective(lambda points: points - [0.2, 0.9, 0.6], 3)
        objective.spend(
            120 if optimiser is Optimiser.TPE else 1_500, lambda: SEARCHES[optimiser](objective, 1)
        )
        return objective

    found = search()
    # The best of 1,500 random points is about 0.05 away, and of 120 about 0.12.
    assert found.loss**0.5 < (0.06 if optimiser is Optimiser.TPE else 0.025)
    assert found.evaluations < found.limit + 100
    assert search().best.tolist() == found.best.tolist()


def test_a_descent_follows_rosenbrocks_valley_and_stops_at_a_bound():
    def residuals(_which, points):
        x, y = np.moveaxis(4 * points - 2, -1, 0)
        return np.stack([10 * (y - x**2), 1 - x], axis=-1)

    ends, losses = descend(residuals, np.array([[0.2, 0.75]] * 2), high=np.array([[1, 1], [0.625, 1]]))
    assert 4 * ends - 2 == pytest.approx(np.array([[1, 1], [0.5, 0.25]]), abs=1e-4)
    assert losses == pytest.approx([0, 0.25], abs=1e-7)


def test_intervals_cover_the_truth_about_eight_times_in_ten():
    covered = []
    for seed in range(25):
        history, truth = simulated(SIR, seed)
        bench = bench_of(build_fit_problem(SIR, history, fixed=KNOWN, free=["beta"]))
        covered += [
            bench.estimates[one].low <= truth[one] <= bench.estimates[one].high for one in bench.problem.names
        ]
        covered.append(bench.implied["r0"].low <= R0 <= bench.implied["r0"].high)
    assert 0.68 <= np.mean(covered) <= 0.93


def test_a_fit_recovers_severity_and_the_attack_rate_and_offers_only_what_it_determines():
    history, truth = simulated(SEIR_HCD, 1)
    bench = bench_of(
        build_fit_problem(SEIR_HCD, history, fixed=KNOWN | {"t_crit": 6}, bounds={"mu": (0, 0.45)}),
        ["t_crit"],
    )
    settings = bench.settings(Disease.COVID.preset)
    assert (bench.estimates["mu"].standing, bench.estimates["mu"].value) == (Standing.ON_BOUND, 0.45)
    assert (settings["beta"], settings["eps"]) == pytest.approx((truth["beta"], truth["eps"]), rel=0.1)
    assert settings.keys() - {"alpha_E", "alpha_I"} == {"beta", "eps", "t_crit"}
    # Infections are the reported onsets, less those exposed at the start, plus those exposed at the end.
    cases = history.tracks[Series.CASES].values
    infected = np.nansum(cases) - truth["E0"] + truth["t_inc"] * cases[-3:].mean()
    assert bench.implied["attack_rate"].median == pytest.approx(infected / history.population, rel=0.03)


def test_a_sweep_passes_through_the_fit_at_its_lowest_loss():
    bench = bench_of(posed(SIR)[0])
    sweep, fitted = bench.sweeps()["alpha"], bench.curves(bench.values)[Series.CASES][0]
    assert (sweep.values[0], sweep.values[-1], np.argmin(sweep.losses)) == (0, 2, sweep.best)
    assert sweep.curves[Series.CASES][sweep.best] == fitted.tolist()


def test_weekly_reports_give_the_parameters_of_daily_ones():
    history, truth = simulated(SIR, 0)
    weekly = history_of(
        7,
        population=history.population,
        cases=history.tracks[Series.CASES].values[6:62].reshape(8, 7).sum(axis=1),
    )
    assert bench_of(build_fit_problem(SIR, weekly, fixed=KNOWN)).named["alpha"] == pytest.approx(
        truth["alpha"], rel=0.01
    )


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        (SEIR_HCD_2020, {"published": True}, "needs cases and tests"),
        (SEIR_D, {"series": [Series.DEATHS]}, "needs “Deaths”"),
        (SIR, {"series": [Series.ICU]}, "does not describe “Patients in intensive care”"),
        (SIR, {"fixed": {"alpha": 0.2, "I0": 5}}, "Every parameter is fixed"),
    ],
)
def test_what_cannot_be_fitted_is_said_plainly(model, settings, message):
    with pytest.raises(CannotForecastError, match=message):
        build_fit_problem(model, history_of(cases=wave()), **settings)


def test_the_surveys_loss_names_what_it_does_without():
    problem = build_fit_problem(SEIR_HCD, history_of(cases=wave(), deaths=wave() // 20), published=True)
    assert problem.lacking == (Series.ISOLATION_INDEX, Series.ASYMPTOMATIC_SHARE, Series.VENTILATED)
    too_high = replace(
        problem,
        terms=tuple(
            replace(one, read=lambda _course, one=one: 1.1 * one.observed[:, None]) for one in problem.terms
        ),
    )
    assert too_high.loss(problem.guess[None]) == pytest.approx(2 * 60 * 0.1**2)


@pytest.mark.parametrize("model", moscow.PRINTED)
@pytest.mark.parametrize("days", [30, 40, 50, 60])
def test_moscow_refits_are_within_a_tenth_of_the_printed_errors(model, days):
    assert moscow.refit(shared("data/russia").parent, model, days).error <= 1.1 * moscow.PRINTED[model][days]
