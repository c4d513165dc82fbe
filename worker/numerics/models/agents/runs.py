"""Many runs onward from a calibration. They start from several histories, and from several fits of each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.series import FORECAST_SERIES
from worker.numerics.arrays import Floats, Integers
from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.layout import Singles
from worker.numerics.models.agents.readings import infections, infectious, infectious_days, readings_of
from worker.numerics.models.agents.stage_objective import Fitting
from worker.numerics.models.agents.stages import Inputs, Past
from worker.numerics.models.compartments.simulate import LARGEST_RT, TURBULENCE
from worker.numerics.threads import each

# Reaching a start costs about as much as a run.
RUNS_PER_START, MIN_STARTS, MAX_STARTS = 10, 10, 250
# Each run's record opens with the last days of its start.
DAYS_BEFORE = 7
# What a run records, besides the series. The first is among the people, the others among the agents.
INFECTIONS, PASSED_ON, INFECTIOUS = "infections", "passed on", "infectious"
# Changes the controls (run x day x control) of these runs in place.
Steering = Callable[[Singles, Integers], None]


@dataclass(frozen=True)
class Start:
    past: Past  # as its last stage begins
    inputs: Inputs  # of that stage
    log_rt: float  # at the origin
    turbulence: float
    infections: float  # so far, in people


@dataclass(frozen=True)
class Runs:
    """One set of random draws. Run number r begins at start r modulo their number."""

    starts: Sequence[Start]
    seeds: Integers
    shocks: Floats  # day x run, to log Rt

    @classmethod
    def of(
        cls,
        histories: Sequence[tuple[Fitting, Past]],
        runs: int,
        days: int,
        spread: float,
        generator: np.random.Generator,
    ) -> Self:
        """`spread` scales all that is uncertain."""
        for_starts, for_seeds, for_days = generator.spawn(3)
        doubts = [fitting.doubt(end.tallies) for fitting, end in histories]
        starts = []
        for number in range(int(np.clip(runs // RUNS_PER_START, MIN_STARTS, MAX_STARTS))):
            (fitting, end), doubt = histories[number % len(histories)], doubts[number % len(histories)]
            turbulence = spread * for_starts.lognormal(0, TURBULENCE)
            inputs = end.inputs[-1].changed(turbulence * doubt @ for_starts.standard_normal(doubt.shape[1]))
            so_far = infections(end.tallies).sum() * end.world.population.scale
            starts.append(
                Start(fitting.past, inputs, inputs.log_transmission[-1] + end.log_yield(), turbulence, so_far)
            )
        shocks = for_days.standard_normal((days, runs)) * np.resize([one.turbulence for one in starts], runs)
        return cls(starts, for_seeds.integers(2**62, size=runs), shocks)

    @property
    def log_rt(self) -> Floats:
        return np.resize([start.log_rt for start in self.starts], len(self.seeds))

    @property
    def infections(self) -> Floats:
        return np.resize([start.infections for start in self.starts], len(self.seeds))

    @property
    def infectious_days(self) -> float:
        return infectious_days(self.starts[0].past.tallies[-60:])

    def run(
        self, log_rt: Floats, steer: Steering, progress: Callable[[float], None], only: Integers | None = None
    ) -> Mapping[str, Singles]:
        """Run x day, from `DAYS_BEFORE` days before the first; zeros for runs that `only` leaves out.

        `log_rt` (day x run) is what Rt would be with as many susceptible as at the origin, and no measures.
        """
        days, runs = log_rt.shape
        chosen = np.arange(runs) if only is None else only
        names = (*FORECAST_SERIES, INFECTIONS, PASSED_ON, INFECTIOUS)
        records = {name: np.zeros((runs, DAYS_BEFORE + days), dtype=np.float32) for name in names}
        finished: list[int] = []

        def from_start(number: int) -> None:
            start, which = self.starts[number], chosen[chosen % len(self.starts) == number]
            progress(len(finished) / len(chosen))
            origin = start.past.after(start.inputs)
            controls = np.tile(start.inputs.controls()[-1], (len(which), days, 1))
            controls[..., : at.TESTS] *= np.exp(
                log_rt[:, which].T.clip(max=np.log(LARGEST_RT)) - start.log_rt
            )[..., None]
            steer(controls, which)
            world, scale = origin.world.copy(), origin.world.population.scale
            tallies = np.empty((len(which), DAYS_BEFORE + days, at.TALLIES), dtype=np.int32)
            tallies[:, :DAYS_BEFORE] = origin.tallies[-DAYS_BEFORE:]
            for own, record, run in zip(controls, tallies, which, strict=True):
                record[DAYS_BEFORE:] = (
                    world.become(origin.world).redraw(own, self.seeds[run]).advance(own, self.seeds[run])
                )
                finished.append(run)
            found = {
                INFECTIONS: infections(tallies) * scale,
                PASSED_ON: infections(tallies) - tallies[..., at.IMPORTED],
                INFECTIOUS: infectious(tallies),
            }
            for name, values in (*found.items(), *readings_of(tallies, scale).items()):
                records[name][which] = values

        each(from_start, np.unique(chosen % len(self.starts)).tolist())
        return records
