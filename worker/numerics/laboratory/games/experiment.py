"""SIRC and SIRC with the game, each fitted to a window of cases and recoveries.

This is the experiment of Krivorotko and Kabanikhin (2021, section 7.2). Both models get the same data, loss
and penalties; the game has two costs to fit as well. Parameters are searched as logarithms, and the loss is
pseudo-Huber on log(1 + count). The loss and every number here are this project's own choices, except for the
rates of the paper's table 7.1.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress, product
from math import ceil, exp

import numpy as np

from app.domain.compartments import PUBLISHED_SIRC_RATES
from app.domain.laboratory.game_fits import Contender, ModelFit
from app.domain.laboratory.game_results import Convergence
from app.domain.laboratory.games import GameForm, GameModel, GameRequest
from worker.numerics.arrays import Floats
from worker.numerics.inference.differences import DIFFERENCE_STEP
from worker.numerics.inference.levenberg_marquardt import SearchSettings, minimise
from worker.numerics.inference.loss_functions import PSEUDO_HUBER
from worker.numerics.inference.problem import Box, FitProblem, same_for_all_rows
from worker.numerics.inference.unknowns import Unknown
from worker.numerics.laboratory.games.answers import convergence_of, rounded
from worker.numerics.laboratory.games.outbreaks import DailyShares, Outbreak, game_of
from worker.numerics.laboratory.games.play import Play
from worker.numerics.laboratory.games.scheme import INFECTED
from worker.numerics.laboratory.games.solutions import Solver
from worker.numerics.laboratory.games.window import DAYS_AFTER, ExperimentWindow

# A coarse grid, since a fit solves hundreds of games; the fitted rates take up its error.
CELLS = 16
# People who knew that the game ends with the window would stop caring shortly before.
DAYS_BEYOND = 2 * DAYS_AFTER
# Slopes come from differences of iterated solutions, which must be far more exact than the step.
NASH_TOLERANCE = 1e-11
GAME_DIFFERENCE_STEP = 1e-4
# A search must not linger over costs at which the game is slow to solve.
MAX_NASH_ITERATIONS = 60
# For the progress bar.
USUAL_SOLVES = 400

# Per day: the highest rate of transmission, and of any other move.
MAX_TRANSMISSION = 3.0
MAX_RATE = 1.0
# A parameter whose logarithm ends this near to a bound's is reported as on it.
NEAR_BOUND = 0.01
# SIRC starts from each of these multiples of the assumed rate of recovery, at each of these values of Rt.
STARTING_PACES = (0.25, 1, 4)
STARTING_RTS = (0.7, 1.1, 2)

# SIRC is cheap and exact, and its best fit can lie at the end of a long, flat valley.
SIRC_SEARCH = SearchSettings(relative_tolerance=1e-7, max_step=1)
# A game is dear, so every start gets a few iterations and only the best is followed to its end. The loss is
# twice a negative log likelihood, so a change of 0.01 is no evidence of anything.
GAME_SEARCH = SearchSettings(
    max_iterations=80,
    absolute_tolerance=0.01,
    relative_tolerance=0,
    patience=2,
    damping_factors=(0.1, 1, 10),
    max_step=1,
)
# With only four iterations, Novosibirsk's window in docs/games.md follows the wrong start.
GAME_SCREENING = replace(GAME_SEARCH, max_iterations=6)

Values = Mapping[str, float]


@dataclass(frozen=True)
class PenalisedUnknown(Unknown):
    """A weak pull towards the guess holds what the counts say nothing about, such as the loss of immunity."""

    log_deviation: float  # the pull is that of one report of log(guess) with this error


# Only the ratios of costs change behaviour, so the effort keeps its default.
COSTS = {
    GameForm.COMPLIANCE: (
        PenalisedUnknown("illness", guess=2, low=0.01, high=10_000, log_deviation=5),
        PenalisedUnknown("burden", guess=0.1, low=1e-4, high=10, log_deviation=5),
    ),
    GameForm.PUBLISHED: (
        PenalisedUnknown("crowding", guess=0.001, low=1e-6, high=0.01, log_deviation=5),
        PenalisedUnknown("leftover", guess=1, low=0.01, high=1000, log_deviation=5),
    ),
}
# Where few are ill, only a high cost moves anyone.
STARTING_COSTS: dict[GameForm, list[dict[str, float]]] = {
    GameForm.COMPLIANCE: [{"illness": 2}, {"illness": 60}, {"illness": 2000}],
    GameForm.PUBLISHED: [{"crowding": 1e-5}, {"crowding": 1e-3}],
}


@dataclass(frozen=True)
class _SearchEnd:
    values: Values
    loss: float
    on_bounds: list[str]
    converged: bool


def experiment(
    window: ExperimentWindow, form: GameForm, progress: Callable[[float], None]
) -> dict[Contender, ModelFit]:
    """Fit plain SIRC, and then the Nash equilibrium of the game in this `form`."""

    def sirc_course(values: Values) -> DailyShares:
        outbreak = Outbreak.of(values, window.susceptible, values["infected"])
        return outbreak.course(window.days + DAYS_AFTER)

    unknowns = _sirc_unknowns(window)
    guesses = {unknown.name: unknown.guess for unknown in unknowns}
    sirc = _search(window, sirc_course, unknowns, _sirc_starts(guesses), SIRC_SEARCH, DIFFERENCE_STEP)

    # The time step must suit every rate that the search may try, which is dear in the published form.
    max_alpha = MAX_TRANSMISSION
    if form is GameForm.PUBLISHED:
        max_alpha = min(max(sirc.values["alpha"], 2 * guesses["alpha"]), MAX_TRANSMISSION)
    game = _NashModel(window, form, max_alpha, progress)
    game_unknowns = [*_sirc_unknowns(window, max_alpha), *COSTS[form]]

    def search_game(start: Values, settings: SearchSettings) -> _SearchEnd:
        # One start at a time, since each solve begins from the equilibrium of the one before.
        return _search(window, game.course, game_unknowns, [start], settings, GAME_DIFFERENCE_STEP)

    screened = [
        search_game({**rates, **costs}, GAME_SCREENING)
        for rates, costs in product((sirc.values, guesses), STARTING_COSTS[form])
    ]
    best = search_game(min(screened, key=lambda end: end.loss).values, GAME_SEARCH)
    game_course = game.course(best.values)
    return {
        Contender.SIRC: _described(window, sirc, sirc_course(sirc.values), convergence=None),
        Contender.GAME: _described(window, best, game_course, game.convergence),
    }


def _sirc_unknowns(window: ExperimentWindow, max_alpha: float = MAX_TRANSMISSION) -> list[PenalisedUnknown]:
    """SIRC's rates per day and the share infected at the start, guessed for a steady epidemic."""
    recovery = 1 / window.generation_days
    return [
        PenalisedUnknown("alpha", recovery / window.susceptible, low=1e-3, high=max_alpha, log_deviation=2),
        PenalisedUnknown("beta", recovery, low=5e-3, high=MAX_RATE, log_deviation=2),
        PenalisedUnknown("delta", PUBLISHED_SIRC_RATES["delta"], low=1e-4, high=MAX_RATE, log_deviation=1),
        PenalisedUnknown("gamma", PUBLISHED_SIRC_RATES["gamma"], low=1e-4, high=MAX_RATE, log_deviation=1),
        PenalisedUnknown("eps", PUBLISHED_SIRC_RATES["eps"], low=1e-3, high=1, log_deviation=1),
        PenalisedUnknown(
            "infected", window.first_infections / recovery, low=1e-12, high=0.5, log_deviation=5
        ),
    ]


def _sirc_starts(guesses: Values) -> list[Values]:
    """Faster and slower infections with the same daily number, in a shrinking and a growing epidemic."""
    return [
        {
            "alpha": guesses["alpha"] * pace * rt,
            "beta": guesses["beta"] * pace,
            "infected": guesses["infected"] / pace,
        }
        for pace, rt in product(STARTING_PACES, STARTING_RTS)
    ]


class _NashModel:
    """The Nash equilibrium's course for given rates and costs. Each solve starts from the one before."""

    def __init__(
        self, window: ExperimentWindow, form: GameForm, max_alpha: float, progress: Callable[[float], None]
    ) -> None:
        request = GameRequest(form=form, model=GameModel.SIRC, days=window.days + DAYS_BEYOND, cells=CELLS)
        # The fitted `gamma` adds to the force of infection in the rate of leaving the cross-immune group.
        steps = ceil(max(request.needed_steps(max_alpha, MAX_RATE).values()) + MAX_RATE)
        self._request = request.model_copy(update={"steps_per_day": steps})
        self._susceptible = window.susceptible
        self._progress = progress
        self._solves = 0
        self._control: Floats | None = None
        self.convergence: Convergence | None = None  # of the last solve

    def course(self, values: Values) -> DailyShares:
        self._progress(1 - exp(-self._solves / USUAL_SOLVES))
        costs = {cost.name: values[cost.name] for cost in COSTS[self._request.form]}
        outbreak = Outbreak.of(values, self._susceptible, values["infected"])
        game = game_of(self._request.model_copy(update=costs), outbreak)
        solved = Solver(NASH_TOLERANCE, MAX_NASH_ITERATIONS).nash(Play.of(game, self._control))
        play = solved.play
        self._solves += 1
        self._control = play.control
        self.convergence = convergence_of(solved)

        infected = play.density[:, INFECTED].mean(axis=1)
        return DailyShares(
            infections=play.by_day(play.infections),
            recoveries=play.by_day(infected[:-1] * game.beta * game.step),
            infected=infected[:: play.steps_per_day][1:],
        )


def _search(
    window: ExperimentWindow,
    course: Callable[[Values], DailyShares],
    unknowns: Sequence[PenalisedUnknown],
    starts: Sequence[Values],
    settings: SearchSettings,
    difference_step: float,
) -> _SearchEnd:
    """The best end of a search from each start. What a start does not name begins at its guess."""
    guesses = {unknown.name: unknown.guess for unknown in unknowns}

    def logarithms_of(values: Values) -> Floats:
        return np.log([values.get(name, guess) for name, guess in guesses.items()])

    def values_of(logarithms: Floats) -> Values:
        return dict(zip(guesses, np.exp(logarithms).tolist(), strict=True))

    def predict(trials: Floats) -> Floats:
        # The pulls are further observations, of the logarithms themselves, so that they too are robust.
        reports = [window.predicted(course(values_of(logarithms))) for logarithms in trials]
        return np.hstack([reports, trials])

    low = np.log([unknown.low for unknown in unknowns])
    high = np.log([unknown.high for unknown in unknowns])
    problem = FitProblem(
        predict=same_for_all_rows(predict),
        observed=np.append(window.observed, logarithms_of(guesses)),
        weight=1 / np.append(window.error, [unknown.log_deviation for unknown in unknowns]),
        loss_function=PSEUDO_HUBER,
        bounds=Box(low, high),
        difference_step=difference_step,
    )
    minima = minimise(problem, np.array([logarithms_of(start) for start in starts]), settings)
    best = minima.loss.argmin()
    point = minima.points[best]
    on_bound = np.minimum(point - low, high - point) < NEAR_BOUND
    return _SearchEnd(
        values=values_of(point),
        loss=float(minima.loss[best]),
        on_bounds=list(compress(guesses, on_bound)),
        converged=bool(minima.converged[best]),
    )


def _described(
    window: ExperimentWindow, end: _SearchEnd, shares: DailyShares, convergence: Convergence | None
) -> ModelFit:
    return ModelFit(
        parameters=dict(end.values),
        on_bounds=end.on_bounds,
        settled=end.converged,
        curves={series: rounded(values) for series, values in window.expected(shares).items()},
        fitted=window.misses(shares, slice(window.days)),
        after=window.misses(shares, slice(window.days, None)),
        infected_at_end=shares.infected[window.days - 1] * window.population,
        infected_share=shares.infections[: window.days].sum(),
        convergence=convergence,
    )
