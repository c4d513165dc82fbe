"""The household model against closed forms, a simulation and independently computed reference values."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from app.domain.laboratory.households import HouseholdsRequest, RatePath, Stratum
from worker.numerics.laboratory.households.choice import foreseen_choices, stationary_choice
from worker.numerics.laboratory.households.cohort import WEEK, Cohort
from worker.numerics.laboratory.households.markov_chain import Grid, drift
from worker.numerics.laboratory.households.population import Behaviour, HouseholdDistribution

REQUEST = HouseholdsRequest()
POOR = Stratum.POOR_BORROWERS


def household(stratum=POOR, **changes):
    return replace(REQUEST.household(stratum, 0.075), **changes)


def solved(one, step=0.01, top=20):
    grid = Grid.of(one.credit_limit, top, step)
    return grid, stationary_choice(one, grid)


def settled(one, step=0.01, top=20):
    grid, choice = solved(one, step, top)
    behaviour = Behaviour.of(one, grid, choice.spending)
    return behaviour, HouseholdDistribution.stationary(grid, behaviour)


def defaults(rate=0.075, loss=0.0, **constants):
    cohort = Cohort(HouseholdsRequest(constants=constants), POOR)
    return cohort.simulate(RatePath.level(rate), loss).curves["defaults"][-1]


def one_rate_spending(one, rate, wealth):
    propensity = (one.discount - one.power * rate) / (1 - one.power)
    return propensity * (wealth + 1 / (rate - one.growth)) / (1 + one.cash * rate), propensity


@pytest.mark.parametrize(
    ("critical", "zone"), [(0.2, "borrow"), (0.17, "abstain"), (0.09, "abstain"), (0.072, "save")]
)
def test_without_noise_the_critical_rate_decides_the_long_run_type(critical, zone):
    one = household(volatility=0, discount=critical - 0.03, deposit_rate=0.08, default_penalty=1)
    behaviour, population = settled(one)
    assert population.zones(behaviour).shares[zone] == approx(1)


def test_a_permanent_borrower_approaches_the_closed_form_at_first_order():
    errors = []
    for step, reference in ((0.02, 2.46886), (0.01, 2.47153), (0.005, 2.47287)):
        one = household(
            volatility=0, loan_rate=0.185, discount=0.25, default_penalty=1, credit_limit=8 - step
        )
        grid, choice = solved(one, step)
        exact, propensity = one_rate_spending(one, 0.185, 0)
        assert (exact, exact**0.5 / (0.5 * propensity)) == approx((2.474227, 9.987095), abs=1e-6)
        assert choice.spending[grid.zero] == approx(reference, abs=1e-5)
        errors.append([exact - choice.spending[grid.zero], 9.987095 - choice.value[grid.zero]])
    assert np.divide(errors[:-1], errors[1:]) == approx(2, abs=0.06)
    # Spending in money grows with income, and with the share spent as wealth drifts.
    slope = np.gradient(choice.spending, grid.step) * drift(one, grid.wealth, choice.spending, 1)
    growth = one.growth + (slope / choice.spending)[grid.zero]
    assert growth == approx((0.185 - 0.25) / 0.5, abs=5e-4)


@pytest.mark.parametrize(("loan_rate", "discount"), [(0.16, 0.2), (0.3, 0.125)], ids=["equal rates", "saver"])
def test_one_rate_for_ever_gives_the_closed_form(loan_rate, discount):
    one = household(
        volatility=0, loan_rate=loan_rate, deposit_rate=0.16, discount=discount, default_penalty=1
    )
    # The saver's wealth rises so slowly that the top of the grid is out of its sight.
    grid, choice = solved(replace(one, credit_limit=9.99 if loan_rate == 0.16 else 1), top=60)
    inside = (grid.wealth > 1) & (grid.wealth < 5)
    exact, propensity = one_rate_spending(one, 0.16, grid.wealth[inside])
    assert choice.spending[inside] == approx(exact, rel=3e-3)
    assert choice.value[inside] == approx(exact**0.5 / (0.5 * propensity), rel=3e-3)


def test_an_autonomous_household_rests_where_its_wealth_is_its_cash():
    one = household(Stratum.AUTONOMOUS, volatility=0)
    grid, choice = solved(one, 0.005)
    rest = settled(one, 0.005)[1].count.argmax()
    found = grid.wealth[rest], choice.spending[rest], np.interp(0.099404, grid.wealth, choice.value)
    assert found == approx((0.100, 0.99403, 28.4854), rel=1e-5)
    assert found[0] == approx(0.099404, abs=grid.step / 2)
    assert (choice.spending[rest], choice.value[rest]) == approx((0.994036, 28.4861), rel=1e-6)


@pytest.mark.parametrize(
    ("stratum", "spending", "loans", "deposits", "yearly", "zone"),
    [
        (Stratum.POOR_BORROWERS, 1.601, 0.811, 0, 0.0137, "borrow"),
        (Stratum.RICH_BORROWERS, 1.364, 0.827, 0, 0.0013, "borrow"),
        (Stratum.AUTONOMOUS, 0.855, 0.001, 0.001, 0, "abstain"),
        (Stratum.SAVERS, 0.742, 0, 2.78, 0, "save"),
    ],
)
def test_stationary_strata_match_the_reference_and_their_budget(
    stratum, spending, loans, deposits, yearly, zone
):
    one, savers = household(stratum), stratum is Stratum.SAVERS
    behaviour, population = settled(one)
    found = population.accounts(behaviour)
    assert (behaviour.spending[population.grid.zero], found.loans) == approx((spending, loans), abs=5e-4)
    assert found.deposits == approx(deposits, abs=5e-3 if savers else 5e-4)
    assert found.defaults == approx(yearly, abs=5e-5)
    assert population.zones(behaviour).shares[zone] > 0.99
    saved = 1 - found.spending + 0.06 * found.deposits - 0.18 * found.loans + found.write_offs
    assert saved == approx(0.06 * population.grid.wealth @ population.income, abs=5e-5 if savers else 1e-6)


@pytest.mark.parametrize(
    ("rate", "calm", "shocked"), [(0.045, 0.0269, 0.0752), (0.075, 0.0275, 0.0787), (0.115, 0.0289, 0.0852)]
)
def test_poor_borrowers_default_as_in_the_reference(rate, calm, shocked):
    assert (defaults(rate), defaults(rate, 0.1)) == approx((calm, shocked), abs=5e-5)


def test_the_known_sensitivities():
    yearly = [defaults(default_penalty=penalty) / 2 for penalty in (0.2, 0.3, 0.5)]
    assert [round(one, digits) for one, digits in zip(yearly, (2, 3, 3), strict=True)] == [0.64, 0.014, 0.003]
    assert defaults(step=0.005) / defaults() == approx(0.9, abs=0.02)
    behaviour, population = settled(household(Stratum.SAVERS, discount=0.05))
    assert population.accounts(behaviour).deposits == approx(0.02, abs=5e-3)
    # The page and the manual warn of this one.
    behaviour, population = settled(household(Stratum.SAVERS), top=40)
    assert population.accounts(behaviour).deposits > 1.25 * 2.78


def test_halving_the_grid_halves_the_error_with_noise_and_default():
    found = []
    for step in (0.005, 0.0025, 0.00125):
        behaviour, population = settled(household(), step, top=2)
        accounts = population.accounts(behaviour)
        found.append([accounts.loans, accounts.defaults, behaviour.spending[population.grid.zero]])
    coarse, fine = np.diff(found, axis=0)
    assert coarse / fine == approx(2, abs=0.15)


def test_the_density_agrees_with_households_simulated_in_money():
    one, paths, step = household(), 20_000, 1 / 200
    grid, choice = solved(one, 0.001, top=2)
    behaviour = Behaviour.of(one, grid, choice.spending)
    now, expected = HouseholdDistribution(grid, grid.at_zero(), grid.at_zero()), 0
    for _week in range(5 * 52):
        now = now.advanced(behaviour, WEEK)
        expected += WEEK * now.accounts(behaviour).defaults
    assert (grid.wealth @ now.count, expected) == approx((-0.7397, 0.0268), abs=1e-4)

    generator, wealth, income, count = np.random.default_rng(0), np.zeros(paths), np.ones(paths), 0
    for _step in range(round(5 / step)):
        before = wealth / income
        spent = income * choice.spending[np.rint(before / grid.step).astype(int) + grid.zero]
        banked = wealth - 0.1 * spent
        wealth += step * (income - spent + np.where(banked < 0, 0.18, 0.06) * banked)
        income *= np.exp((0.06 - 0.2**2 / 2) * step + 0.2 * step**0.5 * generator.standard_normal(paths))
        # A Brownian bridge gives the chance of touching the limit within the step.
        room = (1 + before) * (1 + wealth / income)
        ruined = room < 0.2**2 * step / 2 * generator.standard_exponential(paths)
        wealth[ruined], count = 0, count + ruined.sum()
    assert np.mean(wealth / income) == approx(-0.7397, abs=0.003)
    assert count / paths == approx(expected, abs=0.003)


def test_foresight_of_a_passing_rate_matches_the_closed_form():
    """With one rate and no cash, spending is all wealth over the present value of a unit's spending path."""
    usual = household(
        volatility=0, cash=0, loan_rate=0.185, deposit_rate=0.185, discount=0.25, default_penalty=1
    )
    usual = replace(usual, credit_limit=7)
    grid, final = solved(usual)
    passing = replace(usual, loan_rate=0.085, deposit_rate=0.085)

    def present(now, later):
        """Of a flow that is discounted at `now` for two years, and then at `later`."""
        return -np.expm1(-2 * now) / now + np.exp(-2 * now) / later

    wealth = grid.wealth[grid.zero + 1000]
    exact = (wealth + present(0.085 - 0.06, 0.185 - 0.06)) / present(0.5 - 0.085, 0.5 - 0.185)
    first = foreseen_choices([passing] * 104, grid, final, WEEK)[0]
    assert first.spending[grid.zero + 1000] == approx(exact, rel=5e-3)
    assert final.spending[grid.zero + 1000] != approx(exact, rel=0.1)
