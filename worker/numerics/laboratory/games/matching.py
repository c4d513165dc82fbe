"""A game that starts where a region's fit ends, and without control grows as that fit does."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import least_squares

from app.domain.compartments import INFECTIONS, PUBLISHED_SIRC_RATES
from app.domain.laboratory.games import GameModel, GameRequest
from worker.numerics.arrays import Floats
from worker.numerics.laboratory.games.outbreaks import Outbreak, game_of
from worker.numerics.laboratory.games.play import Play
from worker.numerics.laboratory.games.scheme import Game
from worker.numerics.models.compartments.calibration import Calibration
from worker.numerics.models.compartments.epidemic import MIN_SUSCEPTIBLE
from worker.numerics.models.compartments.solver import solve
from worker.numerics.models.compartments.start import LARGEST_RT

MATCHED_DAYS = 14
ALPHA_RANGE = (1e-3, 10.0)
# The correction and the epidemic depend on each other only weakly.
CORRECTIONS = 5


@dataclass(frozen=True)
class Matched:
    outbreak: Outbreak
    fit_infections: Floats  # by day, as shares: the fit's central course if transmission stays as it is

    @classmethod
    def of(cls, fit: Calibration, request: GameRequest) -> Self:
        """Finds the transmission rate and the number infected that give the fit's infections for two weeks.

        The game has no latent stage, so its people are infectious for one serial interval. That keeps the
        link between growth and Rt, and with it how much compliance it takes to stop the growth.
        """
        epidemic, end = fit.epidemic, fit.windows.end_mean[-1]
        susceptible = max(fit.windows.susceptible[-1], MIN_SUSCEPTIBLE / 8)
        state = epidemic.state(np.exp(end[:-1, None]), np.array([susceptible])) / epidemic.population
        susceptible = state[epidemic.model.compartments.index(epidemic.model.susceptible), 0]
        rt = min(np.exp(end[-1]), LARGEST_RT)
        contact = np.full((request.days, 1), rt / susceptible)
        target = solve(epidemic.model, state, epidemic.parameters, contact, [INFECTIONS]).paths[INFECTIONS][
            :, 0
        ]

        # Immunity lasts as long as the fit assumes, half of the time in each of its two stages.
        fading = 2 / fit.preset.immunity_days.value * (request.model is GameModel.SIRC)
        rates = {"beta": 1 / epidemic.generation_days, "delta": fading, "gamma": fading}
        rates["eps"] = PUBLISHED_SIRC_RATES["eps"] if fading else 0

        def outbreak(logarithms: Floats) -> Outbreak:
            alpha, infected = np.exp(logarithms)
            return Outbreak.of(rates | {"alpha": alpha}, susceptible, infected)

        def gaps(logarithms: Floats) -> Floats:
            found = outbreak(logarithms).reports(MATCHED_DAYS)[0]
            return np.asarray(np.log(found / target[:MATCHED_DAYS]))

        lowest, highest = np.log([ALPHA_RANGE[0], 1e-30]), np.log([ALPHA_RANGE[1], 1 - susceptible])
        guess = np.log([rt * rates["beta"] / susceptible, target[0] / rt / rates["beta"]])
        return cls(
            outbreak(least_squares(gaps, guess.clip(lowest, highest), bounds=(lowest, highest)).x), target
        )

    def game(self, request: GameRequest) -> Game:
        """The fit's transmission already holds today's compliance, so its effect is divided out.

        That is done day by day: noise alone would shift compliance, and the fit has no such drift.
        """
        game = game_of(request, self.outbreak)
        for _round in range(CORRECTIONS):
            game = game_of(request, self.outbreak, 1 / Play.of(game).mixing)
        return game
