"""SIRC and SIRC with the game, each fitted to a window of cases and recoveries.

This is the experiment of Krivorotko and Kabanikhin (2021, section 7.2). Both models get the same data, loss
and penalties; the game has two costs to fit as well. Parameters are searched as logarithms.
"""

from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass, replace
from itertools import compress, product
from math import ceil, exp

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from app.domain.compartments import PUBLISHED_SIRC_RATES
from app.domain.laboratory.game_fits import Contender, ModelFit
from app.domain.laboratory.game_results import Convergence
from app.domain.laboratory.games import Form, GameModel, GameRequest
from worker.numerics.arrays import Floats
from worker.numerics.laboratory.games.answers import convergence_of, rounded
from worker.numerics.laboratory.games.outbreaks import Outbreak, game_of
from worker.numerics.laboratory.games.play import Play
from worker.numerics.laboratory.games.scheme import INFECTED
from worker.numerics.laboratory.games.solutions import Solver
from worker.numerics.laboratory.games.window import DAYS_AFTER, Window

# A coarse grid, since a fit solves hundreds of games; the fitted rates take up its error.
CELLS = 16
# People who knew that the game ends with the window would stop caring shortly before.
DAYS_BEYOND = 2 * DAYS_AFTER
# Slopes come from differences of iterated solutions, which must be far more exact than the nudge.
FINE_TOLERANCE = 1e-11
# For the progress bar.
USUAL_SOLVES = 400
# A search must not linger over costs at which the game is slow to solve.
MAX_ITERATIONS = 60

Values = Mapping[str, float]
# Infections, recoveries and the infected by day, as shares.
Model = Callable[[Values], Floats]


@dataclass(frozen=True)
class Unknown:
    """A weak pull towards `usual` holds what the counts say nothing about, such as the loss of immunity."""

    usual: float
    deviation: float  # of the logarithm
    lowest: float
    highest: float


@dataclass(frozen=True)
class Search:
    steps: int
    nudge: float  # for finite differences
    tolerance: float  # of the loss, relative


# SIRC is cheap and exact, and its best fit can lie at the end of a long, flat valley.
THOROUGH, TRIAL, FINAL = Search(200, 1e-7, 1e-7), Search(8, 1e-3, 1e-4), Search(80, 1e-4, 1e-5)
# Only the ratios of costs change behaviour, so the effort keeps its default.
COSTS = {
    Form.COMPLIANCE: {"illness": Unknown(2, 5, 0.01, 10_000), "burden": Unknown(0.1, 5, 1e-4, 10)},
    Form.PUBLISHED: {"crowding": Unknown(0.001, 5, 1e-6, 0.01), "leftover": Unknown(1, 5, 0.01, 1000)},
}
# Where few are ill, only a high cost moves anyone.
TRIALS: dict[Form, list[dict[str, float]]] = {
    Form.COMPLIANCE: [{"illness": 2}, {"illness": 60}, {"illness": 2000}],
    Form.PUBLISHED: [{"crowding": 1e-5}, {"crowding": 1e-3}],
}


@dataclass(frozen=True)
class Found:
    values: Values
    loss: float
    on_bounds: list[str]
    settled: bool


def experiment(window: Window, form: Form, progress: Callable[[float], None]) -> dict[Contender, ModelFit]:
    def plain(values: Values) -> Floats:
        return Outbreak.of(values, window.susceptible, values["infected"]).reports(window.days + DAYS_AFTER)

    rate = 1 / window.generation_days
    unknowns = {
        "alpha": Unknown(rate / window.susceptible, 2, 1e-3, 3),
        "beta": Unknown(rate, 2, 5e-3, 1),
        "delta": Unknown(PUBLISHED_SIRC_RATES["delta"], 1, 1e-4, 1),
        "gamma": Unknown(PUBLISHED_SIRC_RATES["gamma"], 1, 1e-4, 1),
        "eps": Unknown(PUBLISHED_SIRC_RATES["eps"], 1, 1e-3, 1),
        "infected": Unknown(window.first_infections / rate, 5, 1e-12, 0.5),
    }
    usual = {name: one.usual for name, one in (unknowns | COSTS[form]).items()}
    starts = [
        usual
        | {"beta": rate * pace, "alpha": usual["alpha"] * pace * rt, "infected": usual["infected"] / pace}
        for pace, rt in product((0.25, 1, 4), (0.7, 1.1, 2))
    ]
    sirc = min((_search(window, plain, unknowns, one, THOROUGH) for one in starts), key=lambda one: one.loss)

    # The step must suit every rate that the search may try, and in the published form that is dear.
    most = 3 if form is Form.COMPLIANCE else max(sirc.values["alpha"], 2 * usual["alpha"])
    unknowns |= COSTS[form] | {"alpha": replace(unknowns["alpha"], highest=min(most, 3))}
    game = _GameModel(window, form, unknowns["alpha"].highest, progress)
    trials = [
        _search(window, game, unknowns, {**usual, **rates, **costs}, TRIAL)
        for rates, costs in product((sirc.values, usual), TRIALS[form])
    ]
    best = _search(window, game, unknowns, min(trials, key=lambda one: one.loss).values, FINAL)
    return {
        Contender.SIRC: _described(window, sirc, plain(sirc.values), None),
        Contender.GAME: _described(window, best, game(best.values), game.convergence),
    }


class _GameModel:
    """The Nash equilibrium's course. Each solve starts from the one before."""

    def __init__(self, window: Window, form: Form, alpha: float, progress: Callable[[float], None]) -> None:
        request = GameRequest(form=form, model=GameModel.SIRC, days=window.days + DAYS_BEYOND, cells=CELLS)
        # `gamma` can be up to 1 as well, and adds to the force of infection.
        steps = ceil(max(*request.needed_steps(alpha, 1).values()) + 1)
        self._request, self._window = request.model_copy(update={"steps_per_day": steps}), window
        self._progress = progress
        self._solves = 0
        self._control: Floats | None = None
        self.convergence: Convergence | None = None

    def __call__(self, values: Values) -> Floats:
        request = self._request.model_copy(update={name: values[name] for name in COSTS[self._request.form]})
        game = game_of(request, Outbreak.of(values, self._window.susceptible, values["infected"]))
        self._progress(1 - exp(-self._solves / USUAL_SOLVES))
        solved = Solver(FINE_TOLERANCE, MAX_ITERATIONS).nash(Play.of(game, self._control))
        play, self.convergence = solved.play, convergence_of(solved)
        self._solves, self._control = self._solves + 1, play.control
        infected = play.density[:, INFECTED].mean(axis=1)
        recoveries = play.by_day(infected[:-1] * game.beta * game.step)
        return np.array([play.by_day(play.infections), recoveries, infected[:: play.steps_per_day][1:]])


def _search(
    window: Window, model: Model, unknowns: Mapping[str, Unknown], start: Values, how: Search
) -> Found:
    usual, deviation, lowest, highest = np.array([astuple(one) for one in unknowns.values()]).T
    lowest, highest = np.log(lowest), np.log(highest)

    def named(logarithms: Floats) -> Values:
        return dict(zip(unknowns, np.exp(logarithms).tolist(), strict=True))

    def residuals(logarithms: Floats) -> Floats:
        pulls = (logarithms - np.log(usual)) / deviation
        return np.concatenate([window.residuals(model(named(logarithms))), pulls])

    def slopes(logarithms: Floats) -> Floats:
        # Downwards, since the step is stable only up to the highest rates.
        return np.asarray(approx_fprime(logarithms, residuals, -how.nudge), dtype=float)

    first = np.log([start[name] for name in unknowns]).clip(lowest, highest)
    found = least_squares(
        residuals,
        first,
        slopes,
        bounds=(lowest, highest),
        loss="soft_l1",
        ftol=how.tolerance,
        max_nfev=how.steps,
    )
    near = np.minimum(found.x - lowest, highest - found.x) < 0.01
    return Found(named(found.x), found.cost, list(compress(unknowns, near)), found.status > 0)


def _described(window: Window, found: Found, shares: Floats, convergence: Convergence | None) -> ModelFit:
    return ModelFit(
        parameters=dict(found.values),
        on_bounds=found.on_bounds,
        settled=found.settled,
        curves={series: rounded(values) for series, values in window.expected(shares).items()},
        fitted=window.misses(shares, slice(window.days)),
        after=window.misses(shares, slice(window.days, None)),
        infected_at_end=shares[2, window.days - 1] * window.population,
        infected_share=shares[0, : window.days].sum(),
        convergence=convergence,
    )
