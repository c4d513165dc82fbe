"""Runs Covasim 3 or 4 on a network from a file, and prints JSON. It needs nothing of Epihorizon's.

Usage: python covasim_peer.py NETWORK.npz TRANSMISSION INFECTED DAYS SEEDS
"""

import json
import sys
import time

import covasim
import numpy as np

WEIGHTS = {"h": 3.0, "s": 0.6, "w": 0.6, "c": 0.3}


def built(network, transmission, infected, days, seed):
    """Without waning, and with a flat viral load, as our engine has them in this comparison."""
    ages = network["ages"]
    settings = {
        "pop_size": len(ages), "pop_type": "hybrid", "pop_infected": infected, "n_days": days - 1,
        "beta": transmission, "beta_layer": WEIGHTS, "use_waning": False, "rand_seed": seed, "verbose": 0,
        "viral_dist": {"frac_time": 0.3, "load_ratio": 1, "high_cap": 4},
    }  # fmt: skip
    edges = {
        name: {"p1": network[name][0], "p2": network[name][1], "beta": np.ones(network[name].shape[1], "f4")}
        for name in WEIGHTS
    }
    if covasim.__version__.startswith("3"):
        simulation = covasim.Sim(settings)
        people = {"uid": np.arange(len(ages)), "age": ages, "sex": np.zeros(len(ages), dtype=int)}
        contacts = covasim.Contacts({name: covasim.Layer(**one) for name, one in edges.items()})
        simulation.people = covasim.People(simulation.pars, **people, contacts=contacts)
        return simulation.initialize()
    import starsim

    class Fixed(starsim.Network):
        def step(self):
            """Its edges never change."""

    people = covasim.People(len(ages))
    people.states["age"].default = lambda _size: ages
    networks = [Fixed(name=name, **one) for name, one in edges.items()]
    return covasim.Sim(settings, people=people, networks=networks).init()


def main():
    network, (transmission, *sizes) = dict(np.load(sys.argv[1])), sys.argv[2:]
    infected, days, seeds = map(int, sizes)
    # Compiles its kernels, so that this is not timed.
    warm_up = covasim.Sim(pop_size=500, n_days=10, verbose=0, use_waning=False)
    warm_up.run()
    runs = []
    for seed in range(seeds):
        start = time.process_time()
        simulation = built(network, float(transmission), infected, days, seed)
        assert np.array_equal(np.asarray(simulation.people.age), network["ages"])
        ready = time.process_time()
        results = simulation.run().results
        runs.append(
            {
                "building": ready - start,
                "running": time.process_time() - ready,
                "infections": float(results["cum_infections"][-1]),
                "deaths": float(results["cum_deaths"][-1]),
                "infectious": np.asarray(results["n_infectious"].values, dtype=float).tolist(),
            }
        )
    print(json.dumps({"version": covasim.__version__, "runs": runs}))


if __name__ == "__main__":
    main()
