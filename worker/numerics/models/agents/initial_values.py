"""A stage's first guess: transmission from SEIR-HCD's Rt, and tests that find the assumed share."""

import numpy as np

from worker.numerics.arrays import Floats
from worker.numerics.models.agents import disease
from worker.numerics.models.agents.stages import Inputs, Past
from worker.numerics.models.agents.targets import LEAD_IN_DAYS, Evidence

# Our assumption: so many infections come from outside, and half of the first two a day.
IMPORTED_SHARE = 0.01
# Without counted tests, symptoms raise the chance of a test this many times.
ASSUMED_ODDS = 20.0
# More are tested when more are ill, so most of a change in the number of tests goes into the odds. The chance
# that a case is found follows this power of it.
TESTS_EFFECT = 0.25
# In each stage the testing odds go this share of the way to what gives the history's detected share.
ODDS_PULL = 0.5
# Roughly, the days in which a test can find someone without symptoms, with mild ones, and with severe ones.
FINDABLE_DAYS = (8, 8, 25)
EASING_DAYS = 8


def first_guess(past: Past, evidence: Evidence, kept_days: int) -> Inputs:
    first, before = len(past.tallies), past.inputs[-1] if past.inputs else None
    days, population = evidence.days - first, past.world.population
    lead_in = first + np.arange(days) < LEAD_IN_DAYS
    depleted = evidence.log_susceptible[first:] - evidence.log_susceptible[first]
    level = evidence.log_rt[first:] - depleted - past.log_yield()
    if before:
        level += (before.log_transmission[-1] - level[0]) * (1 - easing(days))
    low, high = evidence.detected_range
    detected, severity = low * (high / low) ** past.rank, before.severity if before else (1, 1, 1)
    new = evidence.infections(detected)[first:] / population.scale
    wanted = _test_chance(detected, severity[0], population.by_band)
    tests = np.ones(days) if evidence.tests is None else evidence.tests[first:]
    chance = (before.test_chance[-1] if before else wanted) * (tests / tests[0]) ** TESTS_EFFECT
    ramp = np.minimum(np.arange(1, days + 1) / kept_days, 1)
    chance *= (wanted / chance[kept_days - 1]) ** (ODDS_PULL * ramp)
    odds = np.full(days, ASSUMED_ODDS) if evidence.tests is None else np.maximum(chance / tests, 1)
    return Inputs(
        first=first,
        log_transmission=np.where(lead_in, 0, level).tolist(),
        imports=np.where(lead_in, new, IMPORTED_SHARE * new + np.minimum(new, 2) / 2).tolist(),
        test_chance=chance.tolist(),
        odds=odds.tolist(),
        tests_limited=evidence.tests is not None,
        severity=severity,
    )


def easing(days: int) -> Floats:
    """From 0 to 1 in a stage's first days, so that transmission does not jump only because a stage begins."""
    return np.minimum(np.arange(1, days + 1) / EASING_DAYS, 1)


def _test_chance(detected: float, severity: float, by_band: Floats) -> float:
    """The daily chance with symptoms at which this share of infections is found, or as many as can be."""
    ill, severe = (
        np.average(shares, weights=by_band * disease.SUSCEPTIBILITY)
        for shares in (disease.SYMPTOMS, np.minimum(disease.SEVERE * severity, disease.SYMPTOMS))
    )
    chances = np.geomspace(1e-4, 0.5, 200)
    found = -np.expm1(-chances[:, None] * FINDABLE_DAYS / [ASSUMED_ODDS, 1, 1]) @ [
        1 - ill,
        ill - severe,
        severe,
    ]
    return float(np.interp(detected, found, chances))
