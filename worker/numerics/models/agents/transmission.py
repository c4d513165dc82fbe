"""The kernel for transmission within groups.

Only the infectious are touched. Each waits for an exponential amount of hazard, so a day on which it meets
nobody costs one comparison, and transmission may still change daily. Meetings come at the highest rate that
could apply, and are thinned by age, isolation, quarantine and shielding.
"""

import numpy as np

from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.compiled import PREFETCH_AHEAD, kernel, pick_below, prefetch
from worker.numerics.models.agents.detection import in_quarantine
from worker.numerics.models.agents.layout import Arrays, Counts, Network, Singles, Tables
from worker.numerics.models.agents.random_numbers import choice, draw, infection_id, rank, uniform
from worker.numerics.models.agents.words import band_of, infected, is_susceptible

# The share of transmission that is left at home, and elsewhere (Kerr et al. 2021).
LEFT_IN_ISOLATION = (0.3, 0.1)
LEFT_IN_QUARANTINE = (0.6, 0.2)


@kernel
def transmit(
    world: Arrays, network: Network, tables: Tables, clock: int, today: Singles, tally: Counts, seed: int
) -> None:
    """One day in the kind of group that `clock` names. The new cases get only their agent and word.

    A case with the personal factor f in a group of n meets others at the rate f (n - 1) hazard a day.
    Each round below gives every case that is due one meeting. It has three short loops instead of one, so
    that the processor waits for many far reads at once. Flags are added up to avoid branches.
    """
    people, cases, due, clocks, counters, picked = world
    exponential = tables.exponential
    inverse_infectiousness = tables.inverse_infectiousness
    susceptibility = tables.susceptibility
    members = network.members
    day = counters[at.DAY]
    active = counters[at.ACTIVE]
    tracing = counters[at.TRACING]
    away = int(clock != at.HOME)

    hazard = today[at.AT_HOME if clock == at.HOME else at.IN_COMMUNITY]
    if clock == at.PLACE:
        hazard = max(today[at.AT_SCHOOL], today[at.AT_WORK])
    clocks[clock] += hazard
    now = clocks[clock]
    next_meeting = due[clock]

    sources = picked[0]
    met = picked[1]
    thresholds = picked[2].view(np.float32)
    count = pick_below(next_meeting[: counters[at.OPENED]], now, sources)
    while count:
        # Each source draws a place in its group, and the susceptibility above which the meeting infects.
        for index in range(count):
            prefetch(cases, sources[min(index + PREFETCH_AHEAD, count - 1)])
            case = sources[index]
            traits = cases[case, at.TRAITS]
            group = cases[case, clock]
            others = (group & at.LARGEST_GROUP) - 1
            infection = infection_id(cases[case, at.AGENT], traits)
            draw_counts = cases[case, at.DRAWS]
            bits = draw(seed, infection, clock, 1 + (draw_counts >> 8 * clock & 255))
            cases[case, at.DRAWS] = draw_counts + (1 << 8 * clock)
            wait = exponential[rank(bits)] * inverse_infectiousness[traits & at.RANK_BITS]
            next_meeting[case] += wait / np.float32(others)
            slot = (group >> at.SIZE_BITS) + choice(bits, others)
            met[index] = slot
            prefetch(members, slot * away)
            left = np.float32(LEFT_IN_ISOLATION[away] if traits & at.ISOLATED else 1)
            if away:
                left *= today[at.UNSHIELDED + band_of(traits)]
            if clock == at.PLACE:
                left *= today[at.AT_SCHOOL if slot < network.schools_end else at.AT_WORK] / hazard
            if tracing and in_quarantine(people[cases[case, at.AGENT]], day):
                left *= np.float32(LEFT_IN_QUARANTINE[away])
            thresholds[index] = uniform(bits) / left

        # The places become agents.
        for index in range(count):
            case = sources[index]
            slot = met[index]
            group = cases[case, clock]
            last_slot = (group >> at.SIZE_BITS) + (group & at.LARGEST_GROUP) - 1
            agent = members[slot] if away else slot
            if agent == cases[case, at.AGENT]:
                # The last member stands in for the source, who cannot meet themselves.
                agent = members[last_slot] if away else last_slot
            met[index] = agent
            prefetch(people, agent)

        # Those who were met may be infected.
        due_again = 0
        for index in range(count):
            case = sources[index]
            agent = met[index]
            word = people[agent]
            band = band_of(word)
            risk = susceptibility[band] * (today[at.UNSHIELDED + band] if away else np.float32(1))
            if tracing and in_quarantine(word, day):
                risk *= np.float32(LEFT_IN_QUARANTINE[away])
            caught = is_susceptible(word, day) & (thresholds[index] < risk)
            # The row after the last case is always written, and kept only for an infection.
            people[agent] = cases[active, at.TRAITS] = infected(word) if caught else word
            cases[active, at.AGENT] = agent
            active += caught
            at_school = cases[case, clock] >> at.SIZE_BITS < network.schools_end
            setting = clock + (away & (not at_school))
            tally[at.BY_SETTING + setting] += caught
            sources[due_again] = case
            due_again += next_meeting[case] < now
        count = due_again
    counters[at.ACTIVE] = active
