"""Kernels for what happens between people: transmission, tests and tracing.

Only the infectious are touched. Each waits for an exponential amount of hazard, so a day on which it meets
nobody costs one comparison, and transmission may still change daily. Meetings come at the highest rate that
could apply, and are thinned by age, isolation, quarantine and shielding.
"""

import numpy as np

from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.compiled import kernel, pick_below, prefetch
from worker.numerics.models.agents.course import AHEAD
from worker.numerics.models.agents.draws import FOR_TRACING, choice, draw, illness, rank, uniform
from worker.numerics.models.agents.layout import Arrays, Counts, Network, Singles, Tables

# The share of transmission that is left at home, and elsewhere (Kerr et al. 2021).
LEFT_IN_ISOLATION, LEFT_IN_QUARANTINE = (0.3, 0.1), (0.6, 0.2)
TRACING_DELAY_DAYS, QUARANTINE_DAYS = 2, 14


@kernel
def infected(word: int) -> int:
    """A person's word once they are infected."""
    counted = (word + (1 << at.INFECTIONS_SHIFT)) & (3 << at.INFECTIONS_SHIFT)
    return word & ~(3 << at.INFECTIONS_SHIFT) | counted | at.NEVER


@kernel
def _quarantined(word: int, day: int) -> bool:
    return 0 < (word >> at.QUARANTINE_SHIFT & at.DAY_BITS) - day <= QUARANTINE_DAYS


@kernel
def transmit(
    world: Arrays, network: Network, tables: Tables, clock: int, today: Singles, tally: Counts, seed: int
) -> None:
    """One day in one kind of group. The new cases get only their agent and word."""
    people, cases, due, clocks, counters, picked = world
    exponential, calm, susceptibility = tables.exponential, tables.calm, tables.susceptibility
    members, day, active, tracing = (
        network.members,
        counters[at.DAY],
        counters[at.ACTIVE],
        counters[at.TRACING],
    )
    away = int(clock != at.HOME)
    hazard = today[at.AT_HOME if clock == at.HOME else at.IN_COMMUNITY]
    if clock == at.PLACE:
        hazard = max(today[at.AT_SCHOOL], today[at.AT_WORK])
    clocks[clock] += hazard
    readings, now, sources, met = due[clock], clocks[clock], picked[0], picked[1]
    count, chances = pick_below(readings[: counters[at.OPENED]], now, sources), picked[2].view(np.float32)
    while count:
        # Three short loops instead of one, so that the processor waits for many far reads at once.
        for index in range(count):
            prefetch(cases, sources[min(index + AHEAD, count - 1)])
            case = sources[index]
            traits, group = cases[case, at.TRAITS], cases[case, clock]
            others = (group & at.LARGEST_GROUP) - 1
            who, draws = illness(cases[case, at.AGENT], traits), cases[case, at.DRAWS]
            bits = draw(seed, who, clock, 1 + (draws >> 8 * clock & 255))
            cases[case, at.DRAWS] = draws + (1 << 8 * clock)
            readings[case] += exponential[rank(bits)] * calm[traits & at.RANK_BITS] / np.float32(others)
            met[index] = slot = (group >> at.SIZE_BITS) + choice(bits, others)
            prefetch(members, slot * away)
            left = np.float32(LEFT_IN_ISOLATION[away] if traits & at.ISOLATED else 1)
            if away:
                left *= today[at.UNSHIELDED + (traits >> at.BAND_SHIFT & 15)]
            if clock == at.PLACE:
                left *= today[at.AT_SCHOOL if slot < network.schools_end else at.AT_WORK] / hazard
            if tracing and _quarantined(people[cases[case, at.AGENT]], day):
                left *= np.float32(LEFT_IN_QUARANTINE[away])
            chances[index] = uniform(bits) / left
        for index in range(count):
            case, slot = sources[index], met[index]
            # The last member stands in for the source, who cannot meet themselves.
            last = (cases[case, clock] >> at.SIZE_BITS) + (cases[case, clock] & at.LARGEST_GROUP) - 1
            agent = members[slot] if away else slot
            if agent == cases[case, at.AGENT]:
                agent = members[last] if away else last
            met[index] = agent
            prefetch(people, agent)
        again = 0
        for index in range(count):
            case, agent = sources[index], met[index]
            word = people[agent]
            band = word >> at.BAND_SHIFT & 15
            open_to = susceptibility[band] * (today[at.UNSHIELDED + band] if away else np.float32(1))
            if tracing and _quarantined(word, day):
                open_to *= np.float32(LEFT_IN_QUARANTINE[away])
            caught = (word & at.DAY_BITS <= day) & (chances[index] < open_to)
            people[agent] = cases[active, at.TRAITS] = infected(word) if caught else word
            cases[active, at.AGENT] = agent
            active += caught
            at_school = cases[case, clock] >> at.SIZE_BITS < network.schools_end
            tally[at.BY_SETTING + clock + (away & (not at_school))] += caught
            sources[again] = case
            again += readings[case] < now
        count = again
    counters[at.ACTIVE] = active


@kernel
def find(world: Arrays, network: Network, tables: Tables, today: Singles, tally: Counts, seed: int) -> None:
    """Hands out the day's tests, with higher odds for those with symptoms. Only positive ones are drawn."""
    _people, cases, due, clocks, counters, picked = world
    odds, ill = today[at.ODDS], counters[at.CENSUS + at.MILD : at.CENSUS + at.RECOVERED].sum()
    crowding = 1 + today[at.TESTS_LIMITED] * (odds - 1) * ill / len(world.people)
    clocks[at.TEST] += np.float32(today[at.TESTS] * odds / crowding)
    readings, now = due[at.TEST], clocks[at.TEST]
    for case in picked[0, : pick_below(readings[: counters[at.ACTIVE]], now, picked[0])]:
        who = illness(cases[case, at.AGENT], cases[case, at.TRAITS])
        while readings[case] < now:
            bits = draw(seed, who, at.TEST, 1 + (cases[case, at.DRAWS] >> 8 * at.TEST & 255))
            cases[case, at.DRAWS] += 1 << 8 * at.TEST
            readings[case] += tables.exponential[rank(bits)]
            if cases[case, at.STAGE] & 15 >= at.MILD or uniform(bits) * odds < 1:
                readings[case] = np.inf
                cases[case, at.TRAITS] |= at.ISOLATED
                tally[at.FOUND] += 1
                if today[at.TRACED]:
                    _trace(world, network, case, today[at.TRACED], seed)


@kernel
def _trace(world: Arrays, network: Network, case: int, share: float, seed: int) -> None:
    """Contacts at home, at school and at work; those in the community are strangers."""
    people, day = world.people, world.counters[at.DAY]
    who = illness(world.cases[case, at.AGENT], world.cases[case, at.TRAITS])
    ends = min(day + TRACING_DELAY_DAYS + QUARANTINE_DAYS, at.LAST_DAY)
    world.counters[at.TRACING] = 1
    for clock in (at.HOME, at.PLACE):
        group = world.cases[case, clock]
        for place in range(group & at.LARGEST_GROUP):
            slot = (group >> at.SIZE_BITS) + place
            agent = network.members[slot] if clock == at.PLACE else slot
            reached = uniform(draw(seed, who, FOR_TRACING, clock << at.SIZE_BITS | place)) < share
            before = people[agent] >> at.QUARANTINE_SHIFT & at.DAY_BITS
            if reached and agent != world.cases[case, at.AGENT] and before <= day:
                people[agent] += (ends - before) << at.QUARANTINE_SHIFT
