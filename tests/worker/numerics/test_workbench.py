"""Fits with constant parameters: the optimisers, the intervals, and the Moscow paper's errors."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from app.domain.compartments import SEIR_D, SEIR_HCD, SEIR_HCD_2020, SIR
from app.domain.diseases import Disease
from app.domain.errors import CannotForecastError
from app.domain.laboratory.fit_results import ParameterStatus
from app.domain.laboratory.fits import Optimiser, Polish
from app.domain.series import Series
from benchmarks.optimisers import R0, raced, setup_of, simulated
from benchmarks.reproduce import moscow
from tests.support import history_of, shared, wave
from worker.numerics.inference.optimisers.multistart import best_fit
from worker.numerics.inference.optimisers.objective import Objective
from worker.numerics.inference.optimisers.searches import SEARCHES
from worker.numerics.inference.problem import FitProblem
from worker.numerics.laboratory.workbench import FitDiagnostics
from worker.numerics.models.compartments.build_setup import build_fit_setup

KNOWN = {"detected": 1, "immune0": 0}


@cache
def posed(model):
    history, truth = simulated(model, 0)
    setup = setup_of(model, history)
    best = setup.loss(best_fit(setup, starts=24)[None])[0]
    assert best <= setup.loss(np.array([[truth[name] for name in setup.names]]))[0]
    return setup, best


def diagnosed(setup, fixed=()):
    return FitDiagnostics(setup, setup.cube.points_of(best_fit(setup, starts=3)), fixed)


@pytest.mark.parametrize("optimiser", Optimiser)
def test_each_optimiser_comes_within_one_percent_of_the_best_loss(optimiser):
    setup, best = posed(SEIR_HCD)
    assert raced(setup, optimiser, Polish.LEVENBERG_MARQUARDT, 1_000, 0).loss <= 1.01 * best


@pytest.mark.parametrize("polish", [Polish.BFGS, Polish.NELDER_MEAD])
def test_so_does_each_other_polish(polish):
    setup, best = posed(SIR)
    assert raced(setup, Optimiser.EVOLUTION, polish, 200, 0).loss <= 1.01 * best


@pytest.mark.parametrize("optimiser", Optimiser)
def test_each_search_alone_finds_the_bottom_of_a_bowl_within_its_budget(optimiser):
    def search():
        objective = Objective(
            FitProblem(lambda _rows, points: points, np.array([0.2, 0.9, 0.6]), np.ones(3)), 3
        )
        objective.spend(
            120 if optimiser is Optimiser.TPE else 1_500, lambda: SEARCHES[optimiser](objective, 1)
        )
        return objective

    found = search()
    # The best of 1,500 random points is about 0.05 away, and of 120 about 0.12.
    assert found.loss**0.5 < (0.06 if optimiser is Optimiser.TPE else 0.025)
    assert found.evaluations < found.limit + 100
    assert search().best.tolist() == found.best.tolist()


def test_intervals_cover_the_truth_about_eight_times_in_ten():
    covered = []
    for seed in range(25):
        history, truth = simulated(SIR, seed)
        fit = diagnosed(build_fit_setup(SIR, history, fixed=KNOWN, free=["beta"]))
        covered += [
            fit.estimates[one].low <= truth[one] <= fit.estimates[one].high for one in fit.setup.names
        ]
        covered.append(fit.implied["r0"].low <= R0 <= fit.implied["r0"].high)
    assert 0.68 <= np.mean(covered) <= 0.93


def test_a_fit_recovers_severity_and_the_attack_rate_and_offers_only_what_it_determines():
    history, truth = simulated(SEIR_HCD, 1)
    fit = diagnosed(
        build_fit_setup(SEIR_HCD, history, fixed=KNOWN | {"t_crit": 6}, bounds={"mu": (0, 0.45)}),
        ["t_crit"],
    )
    settings = fit.settings(Disease.COVID.preset)
    assert (fit.estimates["mu"].standing, fit.estimates["mu"].value) == (ParameterStatus.ON_BOUND, 0.45)
    assert (settings["beta"], settings["eps"]) == pytest.approx((truth["beta"], truth["eps"]), rel=0.1)
    assert settings.keys() - {"alpha_E", "alpha_I"} == {"beta", "eps", "t_crit"}
    # Infections are the reported onsets, less those exposed at the start, plus those exposed at the end.
    cases = history.tracks[Series.CASES].values
    infected = np.nansum(cases) - truth["E0"] + truth["t_inc"] * cases[-3:].mean()
    assert fit.implied["attack_rate"].median == pytest.approx(infected / history.population, rel=0.03)


def test_a_sweep_passes_through_the_fit_at_its_lowest_loss():
    fit = diagnosed(posed(SIR)[0])
    sweep, fitted = fit.sweeps()["alpha"], fit.fitted_curves()[Series.CASES]
    assert (sweep.values[0], sweep.values[-1], np.argmin(sweep.losses)) == (0, 2, sweep.best)
    assert sweep.curves[Series.CASES][sweep.best] == fitted.tolist()


def test_weekly_reports_give_the_parameters_of_daily_ones():
    history, truth = simulated(SIR, 0)
    weekly = history_of(
        7,
        population=history.population,
        cases=history.tracks[Series.CASES].values[6:62].reshape(8, 7).sum(axis=1),
    )
    assert diagnosed(build_fit_setup(SIR, weekly, fixed=KNOWN)).named["alpha"] == pytest.approx(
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
        build_fit_setup(model, history_of(cases=wave()), **settings)


def test_the_surveys_loss_names_what_it_does_without():
    setup = build_fit_setup(SEIR_HCD, history_of(cases=wave(), deaths=wave() // 20), published=True)
    assert setup.lacking == (Series.ISOLATION_INDEX, Series.ASYMPTOMATIC_SHARE, Series.VENTILATED)
    too_high = replace(
        setup,
        terms=tuple(
            replace(one, read=lambda _batch, one=one: 1.1 * one.reports.observed[:, None])
            for one in setup.terms
        ),
    )
    assert too_high.loss(setup.guess[None]) == pytest.approx(2 * 60 * 0.1**2)


@pytest.mark.parametrize("model", moscow.PRINTED)
@pytest.mark.parametrize("days", [30, 40, 50, 60])
def test_moscow_refits_are_within_a_tenth_of_the_printed_errors(model, days):
    assert moscow.refit(shared("data/russia").parent, model, days).error <= 1.1 * moscow.PRINTED[model][days]
