"""Where the kernels keep what. Plain integers, which numba folds into the code."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]
Counts = NDArray[np.int32]
Words = NDArray[np.uint32]

BANDS = 9


class State(IntEnum):
    SUSCEPTIBLE = 0
    EXPOSED = 1
    ASYMPTOMATIC = 2
    PRESYMPTOMATIC = 3
    MILD = 4
    SEVERE = 5
    CRITICAL = 6
    RECOVERED = 7
    DEAD = 8


_, EXPOSED, ASYMPTOMATIC, PRESYMPTOMATIC, MILD, SEVERE, CRITICAL, RECOVERED, DEAD = map(int, State)

# A person is one word: the day from which they are susceptible (12 bits), the day on which their quarantine
# ends (12), their age band (4), how often they were infected (2), and two flags. So waning needs no event.
NEVER = DAY_BITS = 4095
LAST_DAY = NEVER - 1
QUARANTINE_SHIFT, BAND_SHIFT, INFECTIONS_SHIFT = 12, 24, 28
VACCINATED, SPARED = 1 << 30, 1 << 31  # the second never fall severely ill

# A group is one word: where its members begin, and how many they are.
SIZE_BITS = 6
LARGEST_GROUP = 2**SIZE_BITS - 1

# Clocks add up each day's hazard. A case holds, for each, the reading at which its next event is due.
HOME, PLACE, COMMUNITY, TEST, CALENDAR = range(5)
CLOCKS = 5

# Columns of a case; the first three are its groups. `TRAITS` holds the person's band, infections and flags
# as their word does, with the rank of their infectiousness and `ISOLATED` in place of the days.
AGENT, TRAITS, STAGE, SINCE, DRAWS = range(3, 8)
CASE_COLUMNS = 8
RANK_BITS, ISOLATED = 4095, 1 << 12
NEXT_SHIFT = 4  # `STAGE` is the state, and above it the state that comes next

# Columns of a day's controls. The first four are hazards per contact, for a person of the highest
# susceptibility; then follow tests per person, and the rest as `World.advance` describes them.
AT_HOME, AT_SCHOOL, AT_WORK, IN_COMMUNITY, TESTS, ODDS, TESTS_LIMITED, TRACED, IMPORTS = range(9)
SEVERITY = 9  # three: of turning severe, of turning critical and of dying
DOSES = 12  # two orders, at random and oldest first; each has people, and the two protections
UNSHIELDED = 18  # by band, the share of contacts outside the home that is left
CONTROLS = UNSHIELDED + BANDS

# Columns of a day's tally.
ENTERED, PRESENT = 0, len(State)  # by state; nobody counts the susceptible and the recovered each day
BY_BAND = 2 * len(State)
BY_SETTING = BY_BAND + BANDS  # the four settings, then imports
IMPORTED = BY_SETTING + 4
FOUND, INFECTIOUS_DAYS = IMPORTED + 1, IMPORTED + 2
TALLIES = INFECTIOUS_DAYS + 1

# Counters of a world.
DAY, ACTIVE, OPENED, TRACING, DOSED = range(5)  # cases from `OPENED` on are today's; two orders of doses
CENSUS = DOSED + 2
COUNTERS = CENSUS + len(State)


class Network(NamedTuple):
    """Who meets whom. Read-only, and shared by all runs."""

    groups: Words  # agent x (home, school or work, community)
    members: Counts  # of the schools, the workplaces and the community in turn; households are neighbours
    oldest_first: Counts
    schools_end: int  # in `members`


class Tables(NamedTuple):
    """The disease. Distributions are tables of equally likely values."""

    exponential: Singles
    calm: Singles  # 1 over a person's factor on transmission
    days: NDArray[np.uint8]  # state x (better, worse) x rank
    following: Counts  # state x (better, worse)
    worsening: Singles  # state x band
    susceptibility: Singles  # by band, over the highest
    immunity_days: float
    isolates_patients: bool


class Arrays(NamedTuple):
    """All that changes in a run. Only the first `counters[ACTIVE]` cases exist.

    Indices are unsigned, which spares a check for negative ones at each use.
    """

    people: Words
    cases: Words  # case x column
    due: Singles  # clock x case
    clocks: Singles
    counters: NDArray[np.int64]
    picked: Words  # room for three lists of cases
