"""Times identifiability on Novosibirsk, and checks its intervals on simulated data. Exits 1 if too slow.

Usage: python -m benchmarks.identifiability [DATA] [--trials N]. DATA holds regional/Novosibirsk.csv.
"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from app.domain.laboratory.identifiability import REFITS, Determinacy
from app.domain.models import COMPARTMENT_MODELS
from benchmarks.reproduce.survey import history_of
from benchmarks.skill import SHARED
from worker.numerics.inference.identifiability.analysis import analyse
from worker.numerics.inference.identifiability.refits import refit, simulated_reports
from worker.numerics.inference.identifiability.study import Study
from worker.numerics.models.compartments.build_setup import build_fit_setup

ORIGIN = date(2021, 10, 16)
QUICK_SECONDS, THOROUGH_SECONDS = 2, 30
NOISE, MEMORIES, PEER_REFITS = 0.1, (0.0, 0.7), 20


def timed(work, *arguments):
    """Processor time, and the result."""
    start = time.process_time()
    result = work(*arguments)
    return time.process_time() - start, result


def with_reports(setup, values, generator, noise=NOISE, memory=0.0):
    """The setup, with reports simulated from `values`: log-normal errors that remember the one before."""
    exact, terms = setup.predict(values[None])[0], []
    for term in setup.terms:
        own, exact = np.split(exact, [len(term.reports.observed)])
        shocks = generator.normal(0, noise * np.sqrt(1 - memory**2), 50 + len(own))
        observed = np.expm1(own + lfilter([1], [1, -memory], shocks)[50:])
        # What a series shows of its own noise: the part that differs from one report to the next.
        error = np.full(len(own), noise * np.sqrt(1 - memory))
        terms.append(replace(term, reports=replace(term.reports, observed=observed, error=error)))
    return replace(setup, terms=tuple(terms))


def against_scipy(setup):
    """How many times as fast a refit is as SciPy's, one at a time from the truth, on the same solver."""
    study = Study.of(setup, np.random.default_rng(0))
    ours = timed(refit, study, REFITS, np.random.default_rng(0), lambda _share: None)[0] / REFITS
    reports = simulated_reports(study, PEER_REFITS, np.random.default_rng(0))

    def one(index):
        least_squares(
            lambda at: (setup.predict_at(at[None])[0] - reports[index]) / study.deviation,
            study.best,
            bounds=(0, 1),
            ftol=1e-4,
        )

    return sum(timed(one, index)[0] for index in range(PEER_REFITS)) / PEER_REFITS / ours


def coverage(setup, trials, memory):
    """How often the truth lies in the intervals, on data simulated from the region's best fit."""
    truth, tally = (
        setup.cube.values_at(Study.of(setup, np.random.default_rng(0)).best.clip(0.1, 0.9)),
        Counter(),
    )
    for trial in range(trials):
        made = with_reports(setup, truth, np.random.default_rng(trial), memory=memory)
        quick, thorough = analyse(made).parameters, analyse(made, profiles=True).parameters
        for value, first, second in zip(truth, quick, thorough, strict=True):
            for mode, one in (("quick", first), ("thorough", second)):
                if one.standing is Determinacy.DETERMINED:
                    tally[f"{mode}: determined"] += 1
                    tally[f"{mode}: and held the truth"] += int(one.interval[0] <= value <= one.interval[1])
            tally["determined by the quick verdict alone"] += (
                first.standing is Determinacy.DETERMINED is not second.standing
            )
    return dict(sorted(tally.items()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=SHARED / "data")
    parser.add_argument("--trials", type=int, default=0, help="simulated data sets for each kind of noise")
    options = parser.parse_args()
    history, slow = history_of(options.data, ORIGIN), False
    setups = {name: build_fit_setup(model, history) for name, model in COMPARTMENT_MODELS.items()}
    for name, setup in setups.items():
        setup.predict(setup.guess[None])  # compiles
        quick, thorough = timed(analyse, setup)[0], timed(analyse, setup, True, REFITS)[0]
        print(f"{name}, {len(setup.names)} parameters: {quick:.1f} s; thorough {thorough:.1f} s", flush=True)
        slow |= quick > QUICK_SECONDS or thorough > THOROUGH_SECONDS
    print(f"A refit: {against_scipy(setups['seir-hcd']):.1f} times as fast as SciPy's least_squares")
    for memory in MEMORIES if options.trials else ():
        print(
            f"Errors with memory {memory}:",
            coverage(setups["seir-hcd"], options.trials, memory),
            flush=True,
        )
    return slow


if __name__ == "__main__":
    sys.exit(main())
