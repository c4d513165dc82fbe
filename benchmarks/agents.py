"""Our agents against Covasim on the same network: the same epidemic, and how much sooner. Exits 1 on a miss.

Usage: python -m benchmarks.agents [PYTHON...]. Each PYTHON has a version of Covasim; the default is this one,
after `pip install -e ".[covasim]"`. The bars apply to the first. Times are CPU time on one thread.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.disease import tables_of
from worker.numerics.models.agents.population import population_of
from worker.numerics.models.agents.world import World, controls_of

# Agents, transmission, people infected at the start, days, and Covasim's seeds.
AGREEMENT = (20_000, 0.016, 100, 150, 40)
RACES = {
    "small outbreak": ((100_000, 0.0095, 100, 120, 3), 500),
    "large outbreak": ((1_000_000, 0.016, 1_000, 180, 1), 200),
}
ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def edges_of(population):
    """By Covasim's name of a setting, every pair that shares a group."""
    groups, members, _oldest_first, schools_end = population.network
    edges = {}
    for name, column in (("h", at.HOME), ("s", at.PLACE), ("w", at.PLACE), ("c", at.COMMUNITY)):
        words = np.unique(groups[:, column]).astype(np.int64)
        starts, sizes = words >> at.SIZE_BITS, words & at.LARGEST_GROUP
        wanted = (starts < schools_end) == (name == "s") if column == at.PLACE else True
        slots = np.hstack(
            [
                (np.array(np.triu_indices(size, 1))[..., None] + starts[wanted & (sizes == size)]).reshape(
                    2, -1
                )
                for size in range(2, sizes.max() + 1)
            ]
        )
        edges[name] = (slots if column == at.HOME else members[slots]).astype(np.int32)
    return edges


def theirs(python, agents, *settings):
    population = population_of(agents)
    with tempfile.TemporaryDirectory() as folder:
        ages = (10 * (population.people >> at.BAND_SHIFT) + 5).astype(np.float32)
        np.savez(f"{folder}/network.npz", ages=ages, **edges_of(population))
        line = [
            python,
            Path(__file__).with_name("covasim_peer.py"),
            f"{folder}/network.npz",
            *map(str, settings),
        ]
        output = subprocess.run(
            line, env=os.environ | ONE_THREAD, stdout=subprocess.PIPE, text=True, check=True
        )
    found = json.loads(output.stdout.splitlines()[-1])
    return found["version"], found["runs"]


def ours(agents, transmission, infected, days, seeds):
    population_of.cache_clear()
    start = time.process_time()
    fresh = World.of(population_of(agents), tables_of(isolates_patients=False))
    building, world, controls = (
        time.process_time() - start,
        fresh.copy(),
        controls_of(np.full(days, transmission)),
    )
    controls[0, at.IMPORTS] = infected
    world.advance(controls, 0)
    runs = []
    for seed in range(seeds):
        start = time.process_time()
        tallies = world.become(fresh).advance(controls, seed)
        runs.append(
            {
                "building": building,
                "running": time.process_time() - start,
                "infections": tallies[:, at.ENTERED + at.EXPOSED].sum(),
                "deaths": tallies[:, at.ENTERED + at.DEAD].sum(),
                "infectious": tallies[:, at.PRESENT + at.ASYMPTOMATIC : at.PRESENT + at.RECOVERED].sum(
                    axis=1
                ),
            }
        )
    return runs


def outcomes(runs, agents):
    """By name, the mean over the runs and its standard error."""
    values = {
        "attack rate": [run["infections"] / agents for run in runs],
        "peak day": [np.argmax(run["infectious"]) for run in runs],
        "peak size": [max(run["infectious"]) for run in runs],
        "deaths": [run["deaths"] for run in runs],
    }
    return {name: (np.mean(one), np.std(one, ddof=1) / np.sqrt(len(one))) for name, one in values.items()}


def agrees(own, other):
    return abs(own[0] - other[0]) <= max(0.05 * other[0], 3 * np.hypot(own[1], other[1]))


def main():
    missed = False
    for number, python in enumerate(sys.argv[1:] or [sys.executable]):
        version, runs = theirs(python, *AGREEMENT)
        own = outcomes(ours(*AGREEMENT[:-1], 400), AGREEMENT[0])
        for name, other in outcomes(runs, AGREEMENT[0]).items():
            passed = agrees(own[name], other)
            missed |= not passed
            figures = "{:.4g} ± {:.2g} against {:.4g} ± {:.2g}".format(*own[name], *other)
            print(f"Covasim {version}, {name}: {figures}{'' if passed else ' MISSED'}", flush=True)
        for name, (settings, bar) in RACES.items():
            own, other = (
                {key: np.mean([run[key] for run in runs]) for key in ("building", "running", "infections")}
                for runs in (ours(*settings[:-1], 10 * settings[-1]), theirs(python, *settings)[1])
            )
            ratio = other["running"] / own["running"]
            missed |= (short := not number and ratio < bar)
            print(
                f"Covasim {version}, {name} in {settings[0]:,}: {ratio:,.0f}x{' MISSED' if short else ''}; "
                f"{1000 * own['running']:.1f} ms against {other['running']:.1f} s; "
                f"{own['infections']:,.0f} infections against {other['infections']:,.0f}; "
                f"{1e9 * own['running'] / own['infections']:.0f} ns each; "
                f"built in {own['building']:.2f} s against {other['building']:.2f} s",
                flush=True,
            )
    sys.exit(1 if missed else 0)


if __name__ == "__main__":
    main()
