"""The calibration, and forecasts and plans from it, on an epidemic that the engine itself has made."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from app.domain import agents
from app.domain.diseases import Disease
from app.domain.errors import CannotForecastError
from app.domain.notes import Caveat
from app.domain.planning import measures
from app.domain.planning.comparisons import Outcome
from app.domain.planning.plans import ComparisonRequest, Plan
from app.domain.regions import Region
from app.domain.requests import ModelRequest
from app.domain.series import Series
from tests.support import day, history_of, wave
from worker.numerics import threads
from worker.numerics.data.history import MARGIN_DAYS
from worker.numerics.models import fit_model, run_model
from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents import staged_calibration as calibration
from worker.numerics.models.agents.disease import tables_of
from worker.numerics.models.agents.population import population_of
from worker.numerics.models.agents.readings import readings_of
from worker.numerics.models.agents.world import World, controls_of
from worker.numerics.plans.runner import Bench

PEOPLE, DAYS, HORIZON = 500_000, 120, 30
TRUTH = np.select([np.arange(DAYS) < 40, np.arange(DAYS) < 75], [0.015, 0.0075], 0.012)


@pytest.fixture(scope="module")
def history():
    steering = controls_of(np.r_[np.zeros(21), TRUTH])
    steering[:21, at.IMPORTS], steering[:, at.TESTS], steering[:, at.ODDS] = 100, 0.0025, 20
    found = readings_of(World.of(population_of(PEOPLE), tables_of(153)).advance(steering, 77)[21:], 1)
    return history_of(population=PEOPLE, **{name: found[name] for name in ("cases", "icu", "deaths")})


@pytest.fixture(scope="module")
def shelf(history):
    stages = {}
    forecast(history, stages)
    return stages


def forecast(history, shelf, progress=lambda share: None, **settings):
    request = ModelRequest(**{"model": "agents", "runs": 20, "horizon": 14} | settings)
    return run_model(history, request, progress, shelf=shelf)[1]


def assert_same(first, second):
    for series, paths in first.paths.items():
        np.testing.assert_array_equal(paths, second.paths[series][:, : paths.shape[1]])


@pytest.fixture(scope="module")
def bench(history, shelf):
    request = ComparisonRequest(
        region="north", model="agents", runs=40, horizon=HORIZON, plans=[Plan(name="none")]
    )
    fitted = fit_model(history, request, lambda share: None, shelf)[1]
    return Bench.of(history, Region(code="north", name="North"), fitted, request)


def under(bench, *taken):
    return bench.run(Plan(name="plan", measures=taken))


@pytest.fixture(scope="module")
def baseline(bench):
    return under(bench)


def test_known_changes_of_transmission_are_recovered(history, shelf):
    report = forecast(history, shelf).agents
    found = np.array(report.transmission.values[MARGIN_DAYS:])
    high, low, middle = (found[days].mean() for days in (slice(12, 34), slice(47, 69), slice(82, 108)))
    assert [high, low, middle] == pytest.approx([0.015, 0.0075, 0.012], rel=0.12)
    assert 25 + np.argmax(found[25:] < np.sqrt(high * low)) == pytest.approx(40, abs=4)
    assert 60 + np.argmax(found[60:] > np.sqrt(middle * low)) == pytest.approx(75, abs=5)
    assert report.recent_error < 0.1
    assert sum(report.shares.values()) == pytest.approx(1, abs=0.002)


def test_seed_and_data_alone_decide_the_numbers_for_any_horizon_and_threads(history, shelf, monkeypatch):
    first = forecast(history, shelf)
    assert_same(first, forecast(history, shelf, horizon=40))
    assert not np.array_equal(first.paths["cases"], forecast(history, shelf, seed=1).paths["cases"])
    monkeypatch.setattr(threads, "_pool", ThreadPoolExecutor(1, "numerics"))
    assert_same(first, forecast(history, dict(list(shelf.items())[:-1])))


def test_a_stopped_calibration_resumes_and_new_data_extend_it(history, shelf, monkeypatch):
    searched, search = [], calibration.search
    monkeypatch.setattr(
        calibration, "search", lambda one, *rest: searched.append(one.first) or search(one, *rest)
    )

    def crash(_share):
        if len(own) == 2:
            raise KeyboardInterrupt

    own = {}
    with pytest.raises(KeyboardInterrupt):
        forecast(history.until(100), own, crash)
    assert own.items() <= shelf.items(), "these stages saw nothing of the later data"
    assert_same(forecast(history, own), forecast(history, shelf))
    assert searched == [0, 51, 81, 111]


def test_a_stored_stage_that_no_longer_replays_is_fitted_again(history, shelf):
    key = list(shelf)[-1]
    damaged = shelf | {key: shelf[key].replace('"infections":[', '"infections":[1')}
    forecast(history, damaged)
    assert damaged == shelf


def test_runs_from_one_calibration_differ_in_their_first_week(history, shelf):
    paths = forecast(history, shelf, runs=100).paths
    assert paths["deaths"][:, :7].sum(axis=1).std() > 1
    assert np.median(paths["cases"][:, :3]) == pytest.approx(
        history.tracks["cases"].values[-5:].mean(), rel=0.25
    )
    assert paths.keys() == set(Series) & {"rt", "cases", "deaths", "hospitalised", "icu", "ventilated"}


def test_a_plan_that_does_nothing_differs_by_exactly_zero(bench, baseline):
    idle = [measures.Contacts(reduction=0), measures.Testing(multiple=1), measures.Tracing(reached=0)]
    idle += [measures.Shielding(reduction=0), measures.OldestFirst(per_day=0), measures.Variant()]
    late = under(bench, measures.Contacts(reduction=0.5, start=day(DAYS + 10))).course.paths
    for series, paths in baseline.course.paths.items():
        np.testing.assert_array_equal(late[series][:, :10], paths[:, :10])
    for outcome, values in under(bench, *idle).outcomes.items():
        np.testing.assert_array_equal(values, baseline.outcomes[outcome])


@pytest.mark.parametrize(
    ("measure", "outcome", "lowest", "highest"),
    [
        (measures.Contacts(reduction=1), Outcome.INFECTIONS, 0, 0.03),
        (measures.Contacts(setting="school", reduction=1), Outcome.INFECTIONS, 0.65, 0.95),
        (measures.Masks(coverage=1, effect=0.5), Outcome.INFECTIONS, 0.3, 0.6),
        (measures.Isolation(level=2.5), Outcome.INFECTIONS, 0.2, 0.5),
        (measures.Imports(per_day=800), Outcome.INFECTIONS, 1.5, 6),
        (measures.Variant(transmission=1.5), Outcome.INFECTIONS, 1.6, 4),
        (measures.Variant(severity=3), Outcome.PEAK_HOSPITALISED, 1.6, 3),
        (
            measures.Vaccination(per_day=50_000, delay_days=0, against_infection=1),
            Outcome.INFECTIONS,
            0.05,
            0.2,
        ),
        (measures.Testing(multiple=5), Outcome.CASES, 1.2, 2.5),
        (measures.Testing(multiple=5), Outcome.INFECTIONS, 0.3, 0.8),
        (measures.Tracing(reached=1), Outcome.INFECTIONS, 0.7, 0.99),
        (measures.Shielding(reduction=1), Outcome.INFECTIONS, 0.5, 0.9),
    ],
)
def test_each_measure_moves_its_outcome(bench, baseline, measure, outcome, lowest, highest):
    assert (
        lowest <= np.median(under(bench, measure).outcomes[outcome] / baseline.outcomes[outcome]) <= highest
    )


def test_the_oldest_first_fill_fewer_beds_than_doses_at_random(bench):
    doses = {"per_day": 15_000, "delay_days": 0}
    oldest, anyone = (
        under(bench, kind(**doses)).course.paths["hospitalised"][:, -1]
        for kind in (measures.OldestFirst, measures.Vaccination)
    )
    assert np.median(oldest / anyone) < 0.9


def test_shielding_spares_hospitals_more_than_it_prevents_infections(bench, baseline):
    shielded, baseline = under(bench, measures.Shielding(reduction=1)).course, baseline.course
    admitted = [
        one.paths["hospitalised"][:, -1] - one.paths["hospitalised"][:, 10] / 2
        for one in (shielded, baseline)
    ]
    assert np.median(admitted[0] / admitted[1]) < np.median(shielded.infections / baseline.infections)


def test_a_trigger_switches_in_each_run_as_that_runs_own_cases_say(bench, baseline):
    on = float(np.median(baseline.course.paths["cases"][:, 8]))
    trial = under(
        bench,
        measures.Contacts(reduction=0.9, trigger=measures.Trigger(series="cases", on=on * 1.3, off=on / 2)),
    )
    cases, expected = trial.course.paths["cases"], []
    for run in cases:
        state, days = False, 0
        for yesterday in run[:-1]:
            state = yesterday >= (on / 2 if state else on * 1.3)
            days += state
        expected.append(days)
    assert np.median(np.abs(trial.outcomes[Outcome.DAYS_RESTRICTED] - expected)) == 0
    assert len(set(expected)) > 5
    left, days = (
        trial.course.infections / baseline.course.infections,
        trial.outcomes[Outcome.DAYS_RESTRICTED],
    )
    assert (left[days == 0] == 1).all()
    assert (left[days >= 10] < 0.7).all()


def test_a_large_region_has_scaled_agents_and_says_so(monkeypatch):
    monkeypatch.setattr(agents, "MAX_AGENTS", 30_000)
    cases = wave(45)
    projection = forecast(history_of(cases=cases, population=150_001), {})
    assert (projection.agents.agents, projection.notes[1].code) == (30_000, Caveat.AGENTS_SCALED)
    assert np.median(projection.paths["cases"][:, :5]) == pytest.approx(cases[-7:].mean(), rel=0.25)


@pytest.mark.parametrize(
    ("made", "cause"),
    [
        (lambda: history_of(cases=wave(30)), "200 cases over 42 days; there are 3,0.. over 30"),
        (lambda: history_of(deaths=wave()), "there are 0 over 0"),
        (lambda: replace(history_of(cases=wave()), disease=Disease.RSV), "only the course of COVID-19"),
    ],
)
def test_what_the_agents_cannot_do_is_refused(made, cause):
    with pytest.raises(CannotForecastError, match=cause):
        forecast(made(), {})
