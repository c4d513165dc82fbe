"""The parts that fits with constant parameters share, and the published fit that is built from them."""

import numpy as np
import pytest
from scipy.integrate import odeint

from app.domain.compartments import SEIR_HCD
from app.domain.notes import Caveat
from app.domain.requests import ModelRequest
from benchmarks.peers import change
from tests.support import history_of
from worker.numerics.engine import model_input
from worker.numerics.inference.optimisers.tpe import tpe_search
from worker.numerics.inference.problem import Box
from worker.numerics.inference.totals import ReportedTotals
from worker.numerics.inference.unknowns import UnitCube, Unknown
from worker.numerics.interfaces import no_progress
from worker.numerics.models.compartments.build_setup import build_fit_setup
from worker.numerics.models.compartments.declared import epidemic_of
from worker.numerics.models.compartments.published import fit_published


def test_the_cube_is_logarithmic_between_positive_bounds_and_even_for_a_large_share():
    cube = UnitCube([Unknown("people", 10, 1, 100), Unknown("share", 0.8, 0, 1), Unknown("rate", 0.01, 0, 1)])
    middle = np.full(3, 0.5)
    assert cube.values_at(middle) == pytest.approx([10, 0.5, 9 / 99])
    assert cube.points_of(np.array([1_000, 0.25, -1])) == pytest.approx([1, 0.25, 0])
    assert cube.pace_at(middle) == pytest.approx([10 * np.log(100), 1, 10 * np.log(100) / 99])


def test_a_report_is_compared_with_the_sum_of_the_days_that_it_covers():
    totals = ReportedTotals(np.array([0, 3, 5]), np.array([1, 3, 2]), np.zeros(3), np.ones(3))
    assert totals.expected(np.array([1.0, 2, 4, 8, 16, 32, 64])).tolist() == [1, 14, 48]


def test_tpe_counts_known_points_and_returns_one_that_no_trial_beats():
    batches = []

    def distances(points):
        batches.append(len(points))
        return np.abs(points - [3, -1]).sum(axis=1)

    bounds = Box(np.array([0, -5]), np.array([10, 5]))
    known = [(np.array([3.0, -1]), 0.0)]
    best = tpe_search(distances, bounds, seed=0, batches=2, batch_size=3, random_trials=4, known=known)
    assert best.tolist() == [3, -1]
    assert batches == [3, 3]


def test_the_surveys_loss_is_its_printed_formula_on_scipys_solution():
    cases, ventilated, deaths, days, population = 400, 30, 2, 30, 10**6
    reports = {"cases": [cases] * 60, "ventilated": [ventilated] * 60, "deaths": [deaths] * 60}
    history = history_of(**reports, population=population)
    setup = build_fit_setup(SEIR_HCD, history, days, published=True)
    named = setup.named(setup.guess)

    infected = [named[name] for name in ("E0", "I0", "H0", "C0")]
    susceptible = population - sum(infected) - named["immune0"]
    start = [susceptible, *infected[:2], named["immune0"], *infected[2:], 0, 0]
    path = odeint(lambda state, _time: change(state, 1, named, population), start, np.arange(days + 1))
    # Smoothing fills the six days before the first report with its value.
    earlier_deaths = deaths * (6 + 60 - days)
    deaths_so_far = earlier_deaths + deaths * np.arange(1, days + 1)
    errors = (
        path[:-1, 1] / named["t_inc"] / cases - 1,
        path[1:, 5] / ventilated - 1,
        (earlier_deaths + path[1:, 6]) / deaths_so_far - 1,
    )
    assert setup.loss(setup.guess[None])[0] == pytest.approx(np.square(errors).sum(), rel=1e-4)


def test_on_cases_alone_the_published_fit_keeps_the_assumed_severity_and_follows_the_cases():
    cases = np.round(1_000 * np.exp(0.02 * np.arange(36)))
    data = model_input(history_of(cases=cases, population=10**8), ModelRequest(model="seir-hcd"))
    assumed = epidemic_of(SEIR_HCD, data.history, data.cleaned)
    fitted, windows, notes = fit_published(data, assumed, no_progress)
    for name in ("eps", "mu"):
        assert fitted.parameters[name] == assumed.parameters[name]
        assert not any(name in note.values["parameters"] for note in notes if note.code is Caveat.ON_BOUND)
    # The paper reads a day's cases from the exposed of the day before, which is half a day early.
    assert windows.readings["cases"][-1, 5:] * assumed.detected == pytest.approx(cases[-25:], rel=0.04)
