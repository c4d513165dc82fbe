"""Times comparisons of households, and a week's step against SciPy's sparse solver. Exits 1 if too slow."""

import sys
import time
import timeit

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from app.domain.laboratory.households import EXAMPLE, MAX_PATHS, HouseholdsRequest, RatePath, Stratum
from worker.numerics.laboratory.households.choice import stationary_choice
from worker.numerics.laboratory.households.cohort import WEEK
from worker.numerics.laboratory.households.compare import compare
from worker.numerics.laboratory.households.markov_chain import Grid, MarkovChain

MAX_SECONDS = 3


def seconds(work, number=1):
    """Of processor time, at best."""
    return min(timeit.repeat(work, timer=time.process_time, number=number, repeat=3)) / number


def against_sparse_solver():
    household, grid = EXAMPLE.household(Stratum.POOR_BORROWERS, 0.075), Grid.of(1, 20, 0.01)
    chain = MarkovChain.of(household, grid, stationary_choice(household, grid).spending, 0)
    generator = sparse.diags([chain.down[1:], -chain.up - chain.down, chain.up[:-1]], [-1, 0, 1]).tolil()
    generator[0, grid.zero] = chain.down[0]
    size = len(grid.wealth)
    matrix, mass = (sparse.identity(size) - WEEK * generator.T).tocsc(), np.full(size, 1 / size)
    np.testing.assert_allclose(chain.advanced(mass, WEEK), spsolve(matrix, mass), rtol=1e-8)
    return seconds(lambda: spsolve(matrix, mass), 50) / seconds(lambda: chain.advanced(mass, WEEK), 50)


def main():
    rates = np.random.default_rng(0).uniform(0.045, 0.115, (MAX_PATHS, 8))
    drawn = [RatePath(name=str(index), rates=one.tolist()) for index, one in enumerate(rates)]
    cases = {
        "The command's defaults": HouseholdsRequest(),
        "The page's three paths, with foresight": EXAMPLE,
        "Six paths that change every quarter": HouseholdsRequest(paths=drawn),
        "The same six, with foresight": EXAMPLE.model_copy(update={"paths": drawn}),
    }
    times = {name: seconds(lambda request=request: compare(request)) for name, request in cases.items()}
    for name, taken in times.items():
        print(f"{name}: {taken:.2f} s")
    print(f"A week's step: {against_sparse_solver():.1f} times as fast as SciPy's spsolve")
    return max(times.values()) > MAX_SECONDS


if __name__ == "__main__":
    sys.exit(main())
