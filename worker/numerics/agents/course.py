"""Kernels for what happens within a person, from infection to recovery or death."""

import numpy as np

from worker.numerics.agents import layout as at
from worker.numerics.agents.compiled import kernel, prefetch
from worker.numerics.agents.draws import FOR_COURSE, FOR_TRAITS, draw, illness, rank, uniform
from worker.numerics.agents.layout import Arrays, Counts, Network, Singles, Tables

REDRAWS = 20
# How many cases ahead of its work a loop asks for memory.
AHEAD = 12


@kernel
def pick_due(readings: Singles, clock: np.float32, picked: Counts) -> int:
    """Lists the cases whose reading the clock has passed. Without a branch, since none could be predicted."""
    count = np.uint64(0)
    for case in range(len(readings)):
        picked[count] = case
        count += np.uint64(readings[case] < clock)
    return np.int64(count)  # type: ignore[return-value]


@kernel
def _onward(state: int, traits: int, bits: int, severity: Singles, worsening: Singles) -> int:
    """1 if the illness worsens from this state, else 0."""
    factor = severity[state - at.MILD] if state >= at.MILD else np.float32(1)
    spared = (state == at.MILD) & (traits & at.SPARED != 0)
    return 1 if uniform(bits) < worsening[state, traits >> at.BAND_SHIFT & 15] * factor and not spared else 0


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
    """Moves on each case whose day has come. What follows a state is drawn on entering it."""
    people, cases, due, clocks, counters, picked = world
    day, active = counters[at.DAY], counters[at.ACTIVE]
    exponential, calm, days, following, worsening = tables[:5]
    # From the end, because the last case takes the place of one that is over.
    for index in range(pick_due(due[at.CALENDAR, :active], np.float32(day + 0.5), picked[0]) - 1, -1, -1):
        prefetch(cases, picked[0, max(index - 2 * AHEAD, 0)])
        prefetch(people, cases[picked[0, max(index - AHEAD, 0)], at.AGENT])
        case = picked[0, index]
        agent, traits, stage = cases[case, at.AGENT], cases[case, at.TRAITS], cases[case, at.STAGE]
        who, state, coming, stay = illness(agent, traits), stage & 15, stage >> at.NEXT_SHIFT, 0
        counters[at.CENSUS + state] -= 1
        if state == at.EXPOSED:
            for clock in range(at.TEST):
                others = np.float32(max((cases[case, clock] & at.LARGEST_GROUP) - 1, 0))
                wait = exponential[rank(draw(seed, who, clock, 0))] * calm[traits & at.RANK_BITS] / others
                due[clock, case] = clocks[clock] + wait
            due[at.TEST, case] = clocks[at.TEST] + exponential[rank(draw(seed, who, at.TEST, 0))]
        while stay == 0:
            state = coming
            tally[at.ENTERED + state] += 1
            bits = draw(seed, who, FOR_COURSE, state)
            if state >= at.RECOVERED:
                break
            way = _onward(state, traits, bits, severity, worsening)
            coming, stay = following[state, way], int(days[state, way, rank(bits)])
            tally[at.INFECTIOUS_DAYS] += stay * (state <= at.MILD)
        if state < at.RECOVERED:
            counters[at.CENSUS + state] += 1
            cases[case, at.STAGE], cases[case, at.SINCE] = state | coming << at.NEXT_SHIFT, day
            cases[case, at.TRAITS] |= at.ISOLATED * ((state >= at.SEVERE) & tables.isolates_patients)
            due[at.CALENDAR, case] = day + stay
            continue
        if state == at.RECOVERED:
            free = min(day + 1 + exponential[rank(bits)] * tables.immunity_days, at.LAST_DAY)
            people[agent] -= at.NEVER - int(free)
        counters[at.CENSUS + at.DEAD] += state == at.DEAD
        active -= 1
        for column in range(at.CASE_COLUMNS):
            cases[case, column] = cases[active, column]
        for clock in range(at.CLOCKS):
            due[clock, case] = due[clock, active]
    counters[at.ACTIVE] = active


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
            bits = draw(seed, illness(cases[case, at.AGENT], traits), FOR_TRAITS, 1 + attempt)
            way = _onward(state, traits, bits, severity, tables.worsening)
            ends = since + np.int64(tables.days[state, way, rank(bits)])
            if ends >= day:
                cases[case, at.STAGE] = state | tables.following[state, way] << at.NEXT_SHIFT
                world.due[at.CALENDAR, case] = ends
                break
