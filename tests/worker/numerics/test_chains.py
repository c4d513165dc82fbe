"""Checkpoints, predictions and paths, on waves whose growth is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from app.domain.errors import CannotForecastError
from app.domain.requests import ModelRequest
from app.domain.series import Series
from tests.chain_waves import slowing
from tests.support import day, history_of
from worker.numerics.data.peers import Peer, PeerPool
from worker.numerics.engine import run_model
from worker.numerics.laboratory.chains.removed import fit_sir, matching_lag
from worker.numerics.laboratory.chains.tallies import Totals
from worker.numerics.models.cir.checkpoints import GrowthCheckpoints
from worker.numerics.models.cir.prediction import ahead_of, predict
from worker.numerics.summaries.bands import forecast_bands

LEADER, FOLLOWER = slowing(10, 16, 25, 40), slowing(30, 42, 60, 90)


def course(cases, origin=119, name="North", **options):
    return GrowthCheckpoints.of(name, cases[: origin + 1], day(origin), **options)


def cir(cases, origin, others, step=1, **settings):
    history = history_of(step=step, cases=cases, origin=origin, population=10**9)
    peers = {
        code: Peer.of(history_of(cases=one, origin=origin, population=10**9)) for code, one in others.items()
    }
    pool = PeerPool(peers | {"own": Peer.of(history)})
    return run_model(history, ModelRequest(model="cir", **settings), among=(pool, "own"))


def test_a_checkpoint_counts_only_after_five_reported_days_below_its_level():
    assert [course(FOLLOWER, origin).passed(10) for origin in (42, 46, 47)] == [False, False, True]
    assert course(FOLLOWER, 47).day(10) == day(42)
    assert not course(np.r_[FOLLOWER[:44], np.full(20, np.nan)], 63).passed(10)


def test_a_lull_among_the_first_few_cases_is_no_checkpoint():
    with pytest.raises(CannotForecastError, match="has 16 cases"):
        course(np.r_[4.0, 12, np.zeros(20)], 21).day(20)


def test_a_wave_twice_as_slow_as_its_base_is_predicted_exactly():
    target, base = course(FOLLOWER, 50), course(LEADER, 50)
    assert predict(target, [base], 2) == {10: day(42), 5: day(60), 2: day(90)}


def test_with_one_checkpoint_the_intervals_are_those_of_the_base():
    assert predict(course(FOLLOWER, 36), [course(LEADER, 36)], 5) == {20: day(30), 10: day(36), 5: day(45)}


def test_a_later_wave_is_counted_from_its_start():
    both = course(np.r_[LEADER, FOLLOWER], 239, start=day(120))
    assert [one.date for one in both.checkpoints.values()] == [day(120 + one) for one in (30, 42, 60, 90)]


@pytest.mark.parametrize(
    ("target", "base", "reason"),
    [
        (
            course(FOLLOWER, 50),
            course(slowing(10, 10, 25, 40), name="South"),
            "20% and 10% .* “South” .* same day",
        ),
        (course(slowing(30, 30, 60, 90), 50), course(LEADER), "20% and 10% .* “North” .* same day"),
        (course(FOLLOWER, 50), course(slowing(10, 16, 70, 90), 50), "not stayed below 5% a day"),
        (course(FOLLOWER, 70), course(LEADER), "not left to predict"),
        (course(LEADER, start=day(12), retrospective=True), course(LEADER), "never reached 20%"),
        (course(FOLLOWER, 40, retrospective=True), course(LEADER), "not fallen below 10%"),
        (course(slowing(30, 70, 90, 99), 80), course(slowing(5, 6, 40, 50), 80), "over two years"),
    ],
)
def test_what_cannot_be_predicted_is_refused_with_the_reason(target, base, reason):
    with pytest.raises(CannotForecastError, match=reason):
        predict(target, [base], 5)


def test_the_nearest_steady_predecessor_is_suggested_first():
    waves = {
        "far": LEADER,
        "hasty": slowing(26, 27, 40, 60),
        "near": slowing(25, 31, 40, 60),
        "abreast": slowing(29, 35, 42, 60),
        "behind": slowing(32, 36, 42, 60),
        "slow": slowing(20, 30, 70, 90),
    }
    others = {code: course(cases, 50) for code, cases in waves.items()}
    assert ahead_of(course(FOLLOWER, 50), others, 5) == ["near", "far", "abreast", "hasty"]


def test_cir_follows_a_wave_that_slows_as_its_base_did():
    paths = cir(FOLLOWER, 50, {"leader": LEADER}, horizon=28)[1].paths[Series.CASES]
    np.testing.assert_allclose(np.median(paths, axis=0), FOLLOWER[51:79], rtol=0.2)


def test_bases_that_disagree_widen_the_bands():
    def spread(*waves):
        cases = cir(FOLLOWER, 50, dict(zip("ab", waves, strict=True)))[1].paths[Series.CASES]
        return np.log1p(cases[:, 20]).std()

    assert spread(slowing(10, 30, 32, 34), slowing(10, 14, 30, 44)) > 1.2 * spread(LEADER, LEADER)


def test_cir_says_when_no_region_is_ahead():
    for others in ({}, {"later": slowing(35, 40, 44, 60)}):
        with pytest.raises(CannotForecastError, match="No region is ahead"):
            cir(FOLLOWER, 50, others)


@given(
    counts=st.lists(st.sampled_from([0, 0, 1, 40, 900, 20_000, -50, np.nan]), max_size=25),
    step=st.sampled_from([1, 7]),
)
def test_any_reports_after_a_wave_has_begun_give_possible_bands_or_a_plain_refusal(counts, step):
    cases = np.r_[FOLLOWER[:49].reshape(-1, step).sum(axis=1), counts]
    try:
        data, projection = cir(cases, step * (len(cases) - 1), {"leader": LEADER}, step, runs=20, horizon=120)
    except CannotForecastError:
        return
    assert min(forecast_bands(data, projection, 120)[0].quantiles[0.01]) >= 0
    assert projection.paths[Series.CASES].sum(axis=1).max() <= 10**9


def test_the_lag_lies_between_the_days_on_which_cases_passed_the_removed():
    assert matching_lag(np.array([10.0, 20, 40, 80]), 25) == 1.75
    assert matching_lag(np.array([10.0, 20, 40, 80]), 80) == 0


@pytest.mark.parametrize(
    "recoveries",
    [np.zeros(120), np.r_[np.ones(20), np.zeros(100)], 2 * FOLLOWER],
    ids=["none", "stopped", "too many"],
)
def test_recoveries_that_cannot_be_right_give_way_to_the_assumed_lag(recoveries):
    totals = Totals.of("North", history_of(cases=FOLLOWER, deaths=FOLLOWER // 50, recoveries=recoveries))
    assert (totals.lacking(day(50)), totals.lag(day(50))) == ([Series.RECOVERIES], 14)


@pytest.mark.parametrize("rates", [(0.3, 0.05), (0.1, 0.1), (0.02, 0.09)])
def test_early_sir_recovers_the_rates_of_a_solved_epidemic(rates):
    beta, gamma = rates
    solved = solve_ivp(
        lambda _day, state: [(beta - gamma) * state[0], gamma * state[0]],
        (0, 14),
        [200, 30],
        t_eval=range(15),
        rtol=1e-10,
    )
    assert fit_sir(*solved.y) == pytest.approx(rates, rel=1e-5)
