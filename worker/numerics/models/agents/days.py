"""The kernel that runs days, and what comes from outside: imported infections and vaccines."""

import numpy as np

from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.compiled import kernel
from worker.numerics.models.agents.contacts import find, infected, transmit
from worker.numerics.models.agents.course import open_cases, progress
from worker.numerics.models.agents.draws import FOR_DOSE, FOR_IMPORT, choice, draw, rank, uniform
from worker.numerics.models.agents.layout import Arrays, Counts, Network, Singles, Tables

# An import looks for a susceptible person this many times.
TRIES = 8


@kernel
def run_days(
    world: Arrays, network: Network, tables: Tables, controls: Singles, tallies: Counts, seed: int
) -> None:
    counters = world.counters
    for index in range(len(controls)):
        today, tally = controls[index], tallies[index]
        progress(world, tables, today[at.SEVERITY : at.DOSES], tally, seed)
        find(world, network, tables, today, tally, seed)
        _vaccinate(world, network, tables, today, seed)
        counters[at.OPENED] = counters[at.ACTIVE]
        _bring_in(world, today[at.IMPORTS], tally, seed)
        for clock in range(at.TEST):
            transmit(world, network, tables, clock, today, tally, seed)
        open_cases(world, network, tables, counters[at.OPENED], tally, seed)
        for state in range(at.DEAD + 1):
            tally[at.PRESENT + state] = counters[at.CENSUS + state]
        counters[at.DAY] += 1


@kernel
def _bring_in(world: Arrays, mean: float, tally: Counts, seed: int) -> None:
    people, counters, day = world.people, world.counters, world.counters[at.DAY]
    for one in range(int(min(mean, len(people)) + uniform(draw(seed, day, FOR_IMPORT, 0)))):
        for attempt in range(TRIES):
            agent = choice(draw(seed, day, FOR_IMPORT, 1 + one * TRIES + attempt), len(people))
            if people[agent] & at.DAY_BITS <= day:
                people[agent] = world.cases[counters[at.ACTIVE], at.TRAITS] = infected(people[agent])
                world.cases[counters[at.ACTIVE], at.AGENT] = agent
                counters[at.ACTIVE] += 1
                tally[at.IMPORTED] += 1
                break


@kernel
def _vaccinate(world: Arrays, network: Network, tables: Tables, today: Singles, seed: int) -> None:
    """Doses go to those who have had none. A protection is all or nothing; that against infection wanes."""
    people, counters, day = world.people, world.counters, world.counters[at.DAY]
    for order in range(2):
        # The community's list holds everyone in random order.
        queue = network.oldest_first if order else network.members[len(network.members) - len(people) :]
        wanted, against_infection, against_severe = today[at.DOSES + 3 * order : at.DOSES + 3 * order + 3]
        doses, position = int(wanted + uniform(draw(seed, day, FOR_DOSE, 2))), counters[at.DOSED + order]
        while doses and position < len(queue):
            agent = queue[position]
            word, position = np.int64(people[agent]), position + 1
            if word & at.VACCINATED:
                continue
            doses, bits = doses - 1, draw(seed, agent, FOR_DOSE, 0)
            if word & at.DAY_BITS <= day and uniform(bits) < against_infection:
                free = min(day + 1 + tables.exponential[rank(bits)] * tables.immunity_days, at.LAST_DAY)
                word = word & ~at.DAY_BITS | int(free)
            spared = uniform(draw(seed, agent, FOR_DOSE, 1)) < against_severe
            people[agent] = word | at.VACCINATED | at.SPARED * spared
        counters[at.DOSED + order] = position
