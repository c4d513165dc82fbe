"""The game's scheme and solvers against reference values, SciPy, finite differences and invariants."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.domain.errors import InvalidError
from app.domain.laboratory.game_results import Group, SolutionConcept
from app.domain.laboratory.games import DEFAULTS, EXAMPLE_EPIDEMICS, GameForm, GameRequest, setting_limits
from benchmarks.games import NumpyPlay, example
from worker.numerics.laboratory.games.answers import SolvedGame
from worker.numerics.laboratory.games.play import Play
from worker.numerics.laboratory.games.solutions import MAX_ITERATIONS, Solver, exploitability

# SIRC at the published rates on day 100, from an ODE solver.
ODE_STATE = np.array([0.93342398, 0.00896334, 0.02273791, 0.03487478])
# Small, and with every term of its form at work.
SMALL = [
    {"form": "published", "transmission": 0.6, "crowding": 0.01, "leftover": 50},
    {"form": "compliance", "model": "sirc", "transmission": 0.9},
]


@cache
def solutions(**settings):
    return SolvedGame.of(example(**settings), Solver())


def at_random(game, seed=0):
    shape = Play.of(game).control.shape
    return Play.of(game, np.random.default_rng(seed).uniform(0, game.fastest, shape))


@pytest.mark.parametrize(
    ("form", "solution", "cost", "peak", "day", "susceptible", "compliance", "iterations"),
    [
        ("published", "uncontrolled", 0.05231, 0.0226, 41, 0.8548, (0.50, 0.50), None),
        ("published", "nash", 0.05099, 0.0115, 100, 0.8990, (0.50, 0.50), 29),
        ("published", "planner", 0.05093, 0.0108, 100, 0.9115, (0.50, 0.50), 31),
        ("compliance", "uncontrolled", 7.8532, 0.1273, 38, 0.2586, (0.29, 0.26), None),
        ("compliance", "nash", 6.0713, 0.0617, 33, 0.4648, (0.60, 0.38), 16),
        ("compliance", "planner", 1.2346, 0.0026, 100, 0.9746, (0.51, 0.83), 36),
    ],
)
def test_the_reference_results(form, solution, cost, peak, day, susceptible, compliance, iterations):
    found = solutions(form=form).answer().solutions[solution]
    assert found.cost == pytest.approx(cost, rel=1e-4)
    assert found.cost == pytest.approx(sum(found.terms.values()))
    assert (found.peak_infected, found.susceptible_at_end) == pytest.approx((peak, susceptible), abs=1e-4)
    assert found.days_to_peak == day
    means = solutions(form=form).paths(SolutionConcept(solution)).compliance
    assert (max(means[Group.SUSCEPTIBLE]), max(means[Group.INFECTED])) == pytest.approx(compliance, abs=0.005)
    if iterations:
        assert 0 <= found.convergence.measure < 1e-6
        # Rounding decides some steps of the planner's line search, and with them the count.
        slack = 0.2 if solution == "planner" else 0
        assert found.convergence.iterations == pytest.approx(iterations, rel=slack)


def test_uniform_densities_give_the_ode_to_first_order_in_the_step():
    def error(steps):
        game = example(form="published", cells=10, steps_per_day=steps)
        uniform = game._replace(start=game.start.mean(axis=1, keepdims=True).repeat(10, axis=1))
        return np.abs(Play.of(uniform).density[-1].mean(axis=1) / ODE_STATE - 1)

    assert error(20)[1] < 3.6e-4
    assert error(20) / error(40) == pytest.approx(2, rel=0.02)


def test_without_protection_any_control_gives_the_ode():
    play = at_random(example(model="sirc", protection=0, transmission=0.2821, recovery=0.253))
    assert play.density[-1, 1].mean() == pytest.approx(ODE_STATE[1], rel=3.6e-4)


def test_without_protection_nobody_harms_another_so_nash_is_the_planner():
    found = solutions(protection=0).plays
    assert [found["nash"].cost, found["planner"].cost] == pytest.approx([8.9925] * 2, abs=1e-4)


def test_a_shared_shape_speeds_up_the_published_form():
    assert solutions(form="published").plays["uncontrolled"].mixing[0] == pytest.approx(1.45, abs=0.005)


@pytest.mark.parametrize("settings", SMALL)
def test_the_adjoint_gradient_matches_central_differences(settings):
    play = at_random(example(**settings, days=30, cells=12))
    response, generator = play.response(social=True, deviate=False, gradient=True), np.random.default_rng(1)

    def difference(direction):
        return (play.moved(1e-5, direction).cost - play.moved(-1e-5, direction).cost) / 2e-5

    for way, group in np.ndindex(2, 4):
        direction = np.zeros_like(play.control)
        direction[:, way, group] = generator.uniform(size=direction[:, way, group].shape)
        assert np.vdot(response.gradient, direction) == pytest.approx(difference(direction), rel=1e-5, abs=0)
    assert response.slope == pytest.approx(difference(response.change), rel=1e-5)
    # What people count for themselves is not that gradient.
    assert play.response(social=False, deviate=False).slope != pytest.approx(response.slope, rel=0.01)


@pytest.mark.parametrize("settings", SMALL)
def test_personal_costs_average_to_the_total(settings):
    play = at_random(example(**settings, days=30, cells=12))
    assert play.response(social=False, deviate=False).value == pytest.approx(play.cost, rel=1e-12)


@pytest.mark.parametrize("settings", SMALL)
@pytest.mark.parametrize("social", [False, True])
def test_the_benchmarks_peer_is_the_same_scheme(settings, social):
    play = at_random(example(**settings, days=14, cells=10))
    peer = NumpyPlay.of(play.game, play.control)
    assert play.terms == pytest.approx(peer.terms)
    ours, theirs = play.response(social, not social), peer.response(social, not social)
    assert (ours.value, ours.saving, ours.slope) == pytest.approx((theirs.value, theirs.saving, theirs.slope))
    assert np.allclose(ours.change, theirs.change)


def test_a_person_gains_by_disobeying_the_planner():
    play = solutions(form="compliance").plays["planner"]
    assert exploitability(play, play.response(social=False, deviate=True)) == pytest.approx(0.70, abs=0.005)


def test_a_random_start_finds_the_same_solutions():
    nash = Solver().nash(at_random(example()))
    planner = Solver().planner(at_random(example(), seed=1))
    assert (nash.play.cost, planner.play.cost) == pytest.approx((6.0713, 1.2346), rel=1e-4)


def test_halving_the_grid_halves_the_error():
    grids = [solutions(cells=20), solutions(form="compliance"), SolvedGame.of(example(cells=80), Solver())]
    for name, finest in (("nash", 6.064), ("planner", 1.219)):
        coarse, middle, fine = (grid.plays[name].cost for grid in grids)
        assert fine == pytest.approx(finest, abs=5e-4)
        assert np.log2((coarse - middle) / (middle - fine)) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("settings", [{"transmission": 0.9}, {"model": "sirc"}, {"days": 200}])
def test_harder_games_converge(settings):
    assert not solutions(**settings, cells=20).answer().unconverged


def test_own_choices_can_raise_the_peak():
    found = solutions(noise=0.05, illness=1).answer().solutions
    peaks = [found[name].peak_infected for name in ("nash", "uncontrolled")]
    assert peaks == pytest.approx([0.123, 0.099], abs=5e-4)


def test_acceleration_solves_strong_crowding_which_plain_iteration_does_not():
    play = Play.of(example(form="published", crowding=0.01))
    assert Solver(plain_iterations=MAX_ITERATIONS).nash(play).measure == pytest.approx(3e-6, abs=5e-7)
    faster = Solver().nash(play)
    assert faster.measure < 1e-6
    assert faster.iterations < 100


@st.composite
def allowed_settings(draw):
    form = draw(st.sampled_from(GameForm))
    names = DEFAULTS[form] | EXAMPLE_EPIDEMICS[form]
    settings = {name: draw(st.floats(*setting_limits(name))) for name in names}
    sizes = {"days": draw(st.integers(14, 30)), "cells": draw(st.integers(10, 16))}
    return settings | sizes | {"form": form, "model": draw(st.sampled_from(["sir", "sirc"]))}


@given(allowed_settings())
def test_mass_positivity_and_the_order_of_costs_hold_at_the_largest_stable_step(settings):
    request = GameRequest(**settings)
    needs = request.needed_steps(request.transmission, request.recovery)
    game = example(**settings, steps_per_day=int(np.ceil(max(needs.values()))))
    found = SolvedGame.of(game, Solver(max_iterations=12, plain_iterations=6))
    for play in found.plays.values():
        assert np.abs(play.density.mean(axis=2).sum(axis=1) - 1).max() < 1e-13
        assert play.density.min() > -1e-15
    assert found.plays["planner"].cost <= min(found.plays["nash"].cost, found.plays["uncontrolled"].cost)
    assert all(one.measure >= 0 for one in found.convergence.values())


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"steps_per_day": 8}, "movement condition.*at least 9 steps"),
        ({"form": "published", "transmission": 1, "steps_per_day": 20}, "reaction condition.*at least 41"),
        ({"cells": 160, "days": 365}, "700,000 grid points"),
    ],
)
def test_an_unstable_or_oversized_grid_is_refused_with_the_condition(settings, cause):
    with pytest.raises(InvalidError, match=cause):
        example(**settings)
