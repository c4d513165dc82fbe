"""Prints each speed as a ratio to its peer in the same run. Exits 1 if one misses its bar."""

import os

# As in the worker; it must be set before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time
from datetime import date

import numpy as np
from scipy.optimize import differential_evolution

from app.domain.calendar import days_between
from app.domain.compartments import SEIR_HCD
from app.domain.diseases import Disease
from app.domain.results import LEVELS
from app.domain.series import Observation, Series
from benchmarks import peers
from benchmarks.service import waiting_times
from worker.numerics.data.fit_data import clean_history
from worker.numerics.data.history import History
from worker.numerics.models.compartments.epidemic import Epidemic
from worker.numerics.models.compartments.kernel import STEPS_PER_DAY
from worker.numerics.models.compartments.rt_fit import RollingWindows
from worker.numerics.models.compartments.seir_hcd import preset_parameters
from worker.numerics.models.compartments.solver import solve
from worker.numerics.summaries.bands import quantiles
from worker.numerics.threads import THREADS

RUNS, DAYS = 10_000, 120
RATES = preset_parameters(Disease.COVID.preset)
STATE = np.array([2_500_000, 3_000, 4_000, 290_000, 900, 100, 0.0])


def timed(work, repeats=1):
    """The shortest time in seconds, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def simulation():
    """Contact differs between runs and is constant within one, which is the easiest case for odeint."""
    contact = np.tile(np.random.default_rng(0).uniform(0.9, 1.6, RUNS), (DAYS, 1))

    def ours():
        return quantiles(
            solve(SEIR_HCD, STATE[:, None], RATES, contact, [Series.CASES]).paths[Series.CASES].T
        )

    def with_odeint():
        runs = [peers.onsets_by_odeint(STATE.tolist(), run.tolist(), RATES) for run in contact.T]
        return np.quantile(runs, LEVELS, axis=0)

    def with_numpy():
        return np.quantile(peers.onsets_by_numpy(STATE, contact, RATES, STEPS_PER_DAY), LEVELS, axis=1)

    seconds, bands = timed(ours, repeats=10)
    for name, peer, repeats, bar in (("odeint loop", with_odeint, 1, 60), ("NumPy RK4", with_numpy, 3, 5)):
        theirs, reference = timed(peer, repeats)
        np.testing.assert_allclose(bands, reference, rtol=1e-4)
        label = f"{RUNS:,} runs x {DAYS} days and quantiles, against {name}"
        yield (
            label,
            f"{theirs / seconds:.0f}x ({seconds * 1000:.0f} ms against {theirs:.2f} s)",
            f"{bar}x",
            theirs / seconds >= bar,
        )


def window_fit():
    """Both minimise the same loss over the same parameters, on a synthetic wave."""
    days = days_between(date(2021, 1, 1), date(2021, 3, 31))
    wave = 100 + 700 * np.exp(-(((np.arange(len(days)) - 70) / 20) ** 2) / 2)
    counts = np.random.default_rng(0).poisson(wave)
    observations = [Observation(Series.CASES, day, count) for day, count in zip(days, counts, strict=True)]
    history = History.of(observations, days[-1], 2_800_000, Disease.COVID)
    window = RollingWindows(
        Epidemic.of(SEIR_HCD, RATES, history, clean_history(history)), np.array([history.days - 1])
    )
    only = np.array([0])

    def loss_by_odeint(parameters):
        state, contact = window.solver_inputs(only, parameters[None, None])
        onsets = peers.onsets_by_odeint(state[:, 0].tolist(), contact[:, 0].tolist(), RATES)
        predicted = window.as_reported(only, onsets[:, None])
        # Halved, to be the negative log posterior.
        return window.problem.loss_given(only, parameters[None, None], predicted)[0, 0] / 2

    seconds, found = timed(window.posterior_modes, repeats=10)
    reach = np.r_[3, np.ones(len(window.knots))]
    bounds = list(zip(window.prior.mean[0] - reach, window.prior.mean[0] + reach, strict=True))
    # Cut short, since it would run for many minutes; so the ratio is a lower bound.
    theirs, evolved = timed(
        lambda: differential_evolution(loss_by_odeint, bounds, popsize=5, maxiter=40, polish=False, rng=0)
    )
    loss = loss_by_odeint(found.points[0])
    figure = f"{theirs / seconds:.0f}x ({seconds * 1000:.1f} ms against {theirs:.0f} s)"
    figure += f", loss {loss:.2f} against {evolved.fun:.2f}"
    passed = theirs / seconds >= 500 and round(loss, 2) <= round(evolved.fun, 2)
    yield "One window's fit, against differential evolution over odeint", figure, "500x", passed


def main():
    print(f"Threads: {THREADS}")
    missed = False
    for benchmark in (simulation, window_fit, waiting_times):
        for label, figure, bar, passed in benchmark():
            print(f"{label}: {figure}; bar {bar}{'' if passed else ' MISSED'}", flush=True)
            missed |= not passed
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
