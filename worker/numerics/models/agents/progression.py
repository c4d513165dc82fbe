"""Kernels for the natural history of an infection, from exposure to recovery or death.

On entering a state, a case draws its way on (0 for the better, 1 for the worse) and the days until it leaves.
"""

import numpy as np

from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.compiled import PREFETCH_AHEAD, kernel, pick_below, prefetch
from worker.numerics.models.agents.layout import Arrays, Counts, Network, Singles, Tables, Words
from worker.numerics.models.agents.random_numbers import (
    FOR_PROGRESSION,
    FOR_TRAITS,
    draw,
    infection_id,
    rank,
    uniform,
)
from worker.numerics.models.agents.words import band_of

# The draws `FOR_TRAITS` of an infection.
INFECTIOUSNESS_DRAW = 0
FIRST_WAITS_DRAW = 1
FIRST_REDRAW = 2
# A bound on the rejection sampling in `redraw_patients`.
MAX_REDRAWS = 20


@kernel
def _way_on(state: int, traits: int, bits: int, severity: Singles, worsening: Singles) -> int:
    """1 if the illness worsens from this state, else 0."""
    # Only from `MILD` on can it worsen, so the factor of an earlier state does not matter.
    factor = severity[max(state - at.MILD, 0)]
    worsens = uniform(bits) < worsening[state, band_of(traits)] * factor
    spared = (state == at.MILD) & (traits & at.SPARED != 0)
    return worsens * (1 - spared)  # type: ignore[no-any-return]


@kernel
def open_cases(world: Arrays, network: Network, tables: Tables, first: int, tally: Counts, seed: int) -> None:
    """Fills in the cases from `first` on, which so far hold only the agent and their word, as exposed."""
    _people, cases, due, _clocks, counters, _picked = world
    day = counters[at.DAY]
    active = counters[at.ACTIVE]
    groups = network.groups
    for case in range(first, active):
        prefetch(groups, cases[min(case + 2 * PREFETCH_AHEAD, active - 1), at.AGENT])
        agent = cases[case, at.AGENT]
        for clock in range(at.GROUP_KINDS):
            cases[case, clock] = groups[agent, clock]
        word = cases[case, at.TRAITS]
        infection = infection_id(agent, word)
        band = band_of(word)
        bits = draw(seed, infection, FOR_PROGRESSION, at.EXPOSED)
        way = int(uniform(bits) < tables.worsening[at.EXPOSED, band])
        without_days = word >> at.BAND_SHIFT << at.BAND_SHIFT
        cases[case, at.TRAITS] = without_days | rank(draw(seed, infection, FOR_TRAITS, INFECTIOUSNESS_DRAW))
        cases[case, at.STAGE] = at.EXPOSED | tables.following[at.EXPOSED, way] << at.NEXT_SHIFT
        cases[case, at.SINCE] = day
        cases[case, at.DRAWS] = 0
        # The exposed neither infect nor test positive.
        for clock in range(at.CALENDAR):
            due[clock, case] = np.inf
        due[at.CALENDAR, case] = day + tables.days[at.EXPOSED, way, rank(bits)]
        tally[at.BY_BAND + band] += 1
    tally[at.ENTERED + at.EXPOSED] += active - first
    counters[at.CENSUS + at.EXPOSED] += active - first


@kernel
def progress_cases(world: Arrays, tables: Tables, severity: Singles, tally: Counts, seed: int) -> None:
    """Moves each case whose day has come into its next state.

    No branch on what happens to a case could be predicted. So each case is written to the end of every list,
    and only the list that it belongs to grows.
    """
    _people, cases, due, _clocks, counters, picked = world
    day = counters[at.DAY]
    moving = picked[0]
    onsets = picked[1]
    ended = picked[2]
    onset_count = 0
    ended_count = 0
    count = pick_below(due[at.CALENDAR, : counters[at.ACTIVE]], np.float32(day + 0.5), moving)
    # A stay of zero days takes another round.
    while count:
        still_ill = 0
        for index in range(count):
            prefetch(cases, moving[min(index + PREFETCH_AHEAD, count - 1)])
            case = moving[index]
            old_state = cases[case, at.STAGE] & at.STATE_BITS
            state = cases[case, at.STAGE] >> at.NEXT_SHIFT
            counters[at.CENSUS + old_state] -= 1
            undetected = cases[case, at.TRAITS] & at.ISOLATED == 0
            counters[at.UNDETECTED] += undetected * (int(state == at.MILD) - int(old_state == at.MILD))
            tally[at.ENTERED + state] += 1
            onsets[onset_count] = ended[ended_count] = moving[still_ill] = case
            onset_count += old_state == at.EXPOSED
            ended_count += state >= at.RECOVERED
            still_ill += state < at.RECOVERED
        due_again = 0
        for index in range(still_ill):
            case = moving[index]
            state = cases[case, at.STAGE] >> at.NEXT_SHIFT
            traits = cases[case, at.TRAITS]
            bits = draw(seed, infection_id(cases[case, at.AGENT], traits), FOR_PROGRESSION, state)
            way = _way_on(state, traits, bits, severity, tables.worsening)
            stay = int(tables.days[state, way, rank(bits)])
            counters[at.CENSUS + state] += 1
            tally[at.INFECTIOUS_DAYS] += stay * (state <= at.MILD)
            cases[case, at.STAGE] = state | tables.following[state, way] << at.NEXT_SHIFT
            cases[case, at.SINCE] = day
            isolated = (state >= at.SEVERE) & tables.isolates_patients
            cases[case, at.TRAITS] = traits | at.ISOLATED * isolated
            due[at.CALENDAR, case] = day + stay
            moving[due_again] = case
            due_again += stay == 0
        count = due_again
    _turn_infectious(world, tables, onsets[:onset_count], seed)
    _close_cases(world, tables, ended[:ended_count], seed)


@kernel
def _turn_infectious(world: Arrays, tables: Tables, onsets: Words, seed: int) -> None:
    """Draws when each of these cases first meets someone in each group, and when it is first tested."""
    _people, cases, due, clocks, _counters, _picked = world
    for case in onsets:
        traits = cases[case, at.TRAITS]
        inverse_infectiousness = tables.inverse_infectiousness[rank(traits)]
        # One draw holds a rank for each clock.
        bits = draw(seed, infection_id(cases[case, at.AGENT], traits), FOR_TRAITS, FIRST_WAITS_DRAW)
        for clock in range(at.GROUP_KINDS):
            others = np.float32(max((cases[case, clock] & at.LARGEST_GROUP) - 1, 0))
            wait = tables.exponential[rank(bits >> at.RANK_WIDTH * clock)] * inverse_infectiousness
            # For one who is alone, the division makes the wait infinite.
            due[clock, case] = clocks[clock] + wait / others
        due[at.TEST, case] = clocks[at.TEST] + tables.exponential[rank(bits >> at.RANK_WIDTH * at.TEST)]


@kernel
def _close_cases(world: Arrays, tables: Tables, ended: Words, seed: int) -> None:
    """Draws how long each survivor stays immune, and takes these cases off the list."""
    people, cases, due, _clocks, counters, _picked = world
    for index in range(len(ended)):
        prefetch(people, cases[ended[min(index + 2 * PREFETCH_AHEAD, len(ended) - 1)], at.AGENT])
        case = ended[index]
        agent = cases[case, at.AGENT]
        dead = cases[case, at.STAGE] >> at.NEXT_SHIFT == at.DEAD
        bits = draw(seed, infection_id(agent, cases[case, at.TRAITS]), FOR_PROGRESSION, at.RECOVERED)
        immune_days = tables.exponential[rank(bits)] * tables.immunity_days
        susceptible_from = min(counters[at.DAY] + 1 + immune_days, at.LAST_DAY)
        people[agent] -= (at.NEVER - int(susceptible_from)) * (not dead)
        counters[at.CENSUS + at.DEAD] += dead
    # The last cases that go on take the places of those that are over.
    last = counters[at.ACTIVE] - 1
    counters[at.ACTIVE] -= len(ended)
    for case in ended:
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
    cases = world.cases
    day = world.counters[at.DAY]
    for case in range(world.counters[at.ACTIVE]):
        state = cases[case, at.STAGE] & at.STATE_BITS
        if state < at.SEVERE:
            continue
        traits = cases[case, at.TRAITS]
        infection = infection_id(cases[case, at.AGENT], traits)
        # Where no draw lasts long enough the old one stays, which is a draw of the same kind.
        for attempt in range(MAX_REDRAWS):
            bits = draw(seed, infection, FOR_TRAITS, FIRST_REDRAW + attempt)
            way = _way_on(state, traits, bits, severity, tables.worsening)
            leaves_on = cases[case, at.SINCE] + np.int64(tables.days[state, way, rank(bits)])
            if leaves_on >= day:
                cases[case, at.STAGE] = state | tables.following[state, way] << at.NEXT_SHIFT
                world.due[at.CALENDAR, case] = leaves_on
                break
