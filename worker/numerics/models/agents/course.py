"""Kernels for what happens within a person, from infection to recovery or death."""

import numpy as np

from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.compiled import kernel, pick_below, prefetch
from worker.numerics.models.agents.draws import FOR_COURSE, FOR_TRAITS, draw, illness, rank, uniform
from worker.numerics.models.agents.layout import Arrays, Counts, Network, Singles, Tables, Words

REDRAWS = 20
# How many cases ahead of its work a loop asks for memory.
AHEAD = 12


@kernel
def _onward(state: int, traits: int, bits: int, severity: Singles, worsening: Singles) -> int:
    """1 if the illness worsens from this state, else 0."""
    # Only from `MILD` on can it worsen, so the factor of an earlier state does not matter.
    factor = severity[max(state - at.MILD, 0)]
    spared = (state == at.MILD) & (traits & at.SPARED != 0)
    return (uniform(bits) < worsening[state, traits >> at.BAND_SHIFT & 15] * factor) * (1 - spared)  # type: ignore[no-any-return]


@kernel
def open_cases(world: Arrays, network: Network, tables: Tables, first: int, tally: Counts, seed: int) -> None:
    """Fills in the cases from `first` on, which so far hold only the agent and their word."""
    cases, due, day, active = world.cases, world.due, world.counters[at.DAY], world.counters[at.ACTIVE]
    groups = network.groups
    for case in range(first, active):
        prefetch(groups, cases[min(case + 2 * AHEAD, active - 1), at.AGENT])
        for clock in range(at.TEST):
            cases[case, clock] = groups[cases[case, at.AGENT], clock]
        word = cases[case, at.TRAITS]
        who, band = illness(cases[case, at.AGENT], word), word >> at.BAND_SHIFT & 15
        bits = draw(seed, who, FOR_COURSE, at.EXPOSED)
        way = int(uniform(bits) < tables.worsening[at.EXPOSED, band])
        cases[case, at.TRAITS] = word >> at.BAND_SHIFT << at.BAND_SHIFT | rank(draw(seed, who, FOR_TRAITS, 0))
        cases[case, at.STAGE] = at.EXPOSED | tables.following[at.EXPOSED, way] << at.NEXT_SHIFT
        cases[case, at.SINCE], cases[case, at.DRAWS] = day, 0
        for clock in range(at.CALENDAR):
            due[clock, case] = np.inf
        due[at.CALENDAR, case] = day + tables.days[at.EXPOSED, way, rank(bits)]
        tally[at.BY_BAND + band] += 1
    tally[at.ENTERED + at.EXPOSED] += active - first
    world.counters[at.CENSUS + at.EXPOSED] += active - first


@kernel
def progress(world: Arrays, tables: Tables, severity: Singles, tally: Counts, seed: int) -> None:
    """Moves on each case whose day has come. What follows a state is drawn on entering it.

    The cases are sorted into lists by what happens to them, since no branch on that could be predicted.
    """
    _people, cases, due, _clocks, counters, picked = world
    day, moving, onsets, over = counters[at.DAY], picked[0], picked[1], picked[2]
    count, beginning, ending = (
        pick_below(due[at.CALENDAR, : counters[at.ACTIVE]], np.float32(day + 0.5), moving),
        0,
        0,
    )
    while count:
        again, going_on = 0, 0
        for index in range(count):
            prefetch(cases, moving[min(index + AHEAD, count - 1)])
            case = moving[index]
            left, state = cases[case, at.STAGE] & 15, cases[case, at.STAGE] >> at.NEXT_SHIFT
            counters[at.CENSUS + left] -= 1
            tally[at.ENTERED + state] += 1
            onsets[beginning] = over[ending] = moving[going_on] = case
            beginning, ending = beginning + (left == at.EXPOSED), ending + (state >= at.RECOVERED)
            going_on += state < at.RECOVERED
        for index in range(going_on):
            case = moving[index]
            state, traits = cases[case, at.STAGE] >> at.NEXT_SHIFT, cases[case, at.TRAITS]
            bits = draw(seed, illness(cases[case, at.AGENT], traits), FOR_COURSE, state)
            way = _onward(state, traits, bits, severity, tables.worsening)
            stay = int(tables.days[state, way, rank(bits)])
            counters[at.CENSUS + state] += 1
            tally[at.INFECTIOUS_DAYS] += stay * (state <= at.MILD)
            cases[case, at.STAGE], cases[case, at.SINCE] = (
                state | tables.following[state, way] << at.NEXT_SHIFT,
                day,
            )
            cases[case, at.TRAITS] = traits | at.ISOLATED * ((state >= at.SEVERE) & tables.isolates_patients)
            due[at.CALENDAR, case] = day + stay
            moving[again] = case
            again += stay == 0
        count = again
    _turn_infectious(world, tables, onsets[:beginning], seed)
    _close_cases(world, tables, over[:ending], seed)


@kernel
def _turn_infectious(world: Arrays, tables: Tables, which: Words, seed: int) -> None:
    cases, due, clocks = world.cases, world.due, world.clocks
    for case in which:
        who, calm = (
            illness(cases[case, at.AGENT], cases[case, at.TRAITS]),
            tables.calm[rank(cases[case, at.TRAITS])],
        )
        # One draw holds a rank for each clock.
        bits = draw(seed, who, FOR_TRAITS, 1)
        for clock in range(at.TEST):
            others = np.float32(max((cases[case, clock] & at.LARGEST_GROUP) - 1, 0))
            due[clock, case] = clocks[clock] + tables.exponential[rank(bits >> 12 * clock)] * calm / others
        due[at.TEST, case] = clocks[at.TEST] + tables.exponential[rank(bits >> 12 * at.TEST)]


@kernel
def _close_cases(world: Arrays, tables: Tables, which: Words, seed: int) -> None:
    people, cases, due, _clocks, counters, _picked = world
    for index in range(len(which)):
        prefetch(people, cases[which[min(index + 2 * AHEAD, len(which) - 1)], at.AGENT])
        case = which[index]
        agent, dead = cases[case, at.AGENT], cases[case, at.STAGE] >> at.NEXT_SHIFT == at.DEAD
        bits = draw(seed, illness(agent, cases[case, at.TRAITS]), FOR_COURSE, at.RECOVERED)
        free = min(counters[at.DAY] + 1 + tables.exponential[rank(bits)] * tables.immunity_days, at.LAST_DAY)
        people[agent] -= (at.NEVER - int(free)) * (not dead)
        counters[at.CENSUS + at.DEAD] += dead
    # The last cases that go on take the places of those that are over.
    last = counters[at.ACTIVE] - 1
    counters[at.ACTIVE] -= len(which)
    for case in which:
        if case < counters[at.ACTIVE]:
            while due[at.CALENDAR, last] <= counters[at.DAY]:
                last -= 1
            for column in range(at.CASE_COLUMNS):
                cases[case, column] = cases[last, column]
            for clock in range(at.CLOCKS):
                due[clock, case] = due[clock, last]
            last -= 1


@kernel
def redraw_patients(world: Arrays, tables: Tables, severity: Singles, seed: int) -> None:
    """Draws anew what awaits those in hospital, given how long they have been there.

    Otherwise every run from one saved state would have the same deaths in its first week.
    """
    cases, day = world.cases, world.counters[at.DAY]
    for case in range(world.counters[at.ACTIVE]):
        state, traits, since = cases[case, at.STAGE] & 15, cases[case, at.TRAITS], cases[case, at.SINCE]
        # Where no draw lasts long enough the old one stays, which is a draw of the same kind.
        for attempt in range(REDRAWS * (state >= at.SEVERE)):
            bits = draw(seed, illness(cases[case, at.AGENT], traits), FOR_TRAITS, 2 + attempt)
            way = _onward(state, traits, bits, severity, tables.worsening)
            ends = since + np.int64(tables.days[state, way, rank(bits)])
            if ends >= day:
                cases[case, at.STAGE] = state | tables.following[state, way] << at.NEXT_SHIFT
                world.due[at.CALENDAR, case] = ends
                break
