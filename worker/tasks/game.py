"""A mean-field game: no reaction, people's own choices, and a planner's."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np

from app.domain.jobs import Job, Product
from app.domain.laboratory.game_results import Answer, GameResult, GameSummary, RegionStart, Solution
from app.domain.laboratory.games import GameRequest
from app.domain.models import PLAN_MODEL
from app.domain.notes import Caveat
from app.domain.requests import ForecastRequest
from app.services.context import Context
from app.services.runs import pack
from worker.numerics.engine import draw
from worker.numerics.laboratory.games.answers import Solutions, rounded
from worker.numerics.laboratory.games.matching import MATCHED_DAYS, Matched
from worker.numerics.laboratory.games.outbreaks import Outbreak, game_of
from worker.numerics.laboratory.games.scheme import SUSCEPTIBLE
from worker.numerics.laboratory.games.solutions import Solver
from worker.numerics.models.compartments.calibration import Calibration
from worker.numerics.plans.caveats import held_rt_caveats
from worker.numerics.summaries.outlook import rt_at_origin
from worker.tasks import Progress
from worker.tasks.fit_cache import load_or_fit


@dataclass(frozen=True)
class Stage:
    """The epidemic that games are played on: the example, or a region's."""

    population: int = 1
    matched: Matched | None = None
    start: dict[str, Any] | None = None  # the fields of `RegionStart` that the fit alone gives

    @classmethod
    def of(cls, context: Context, job: Job, request: GameRequest, progress: Progress) -> Self:
        if not request.region:
            return cls()
        # The very fit that a comparison uses, so that a contact path opened as a plan starts alike.
        asked = ForecastRequest(region=request.region, as_of=request.as_of, model=PLAN_MODEL, horizon=1)
        fitted = load_or_fit(context, job, asked, progress)
        fit = cast(Calibration, fitted.fit)
        cleaned = fitted.data.cleaned
        past_log_rt = draw(fit, asked).estimates.past_log_rt
        assert past_log_rt, "A compartment model has an Rt"
        matched = Matched.of(fit, request)
        notes = [*fitted.notes, *cleaned.notes, *fit.notes, *held_rt_caveats(fit.past_log_rt)]
        start = {
            "region": fitted.region,
            "origin": fitted.data.history.origin,
            "rt": rt_at_origin(*past_log_rt),
            "susceptible_share": matched.outbreak.shares[SUSCEPTIBLE],
            "rates": matched.outbreak.rates,
            # A game has no bands, and rests on the lead series alone.
            "notes": [
                one
                for one in notes
                if one.series in (None, cleaned.target_series) and one.code != Caveat.SHORT_HISTORY
            ],
        }
        return cls(fitted.data.history.population, matched, start)

    def solve(self, request: GameRequest, tick: Callable[[], None]) -> Solutions:
        game = self.matched.game(request) if self.matched else game_of(request, Outbreak.example(request))
        return Solutions.of(game, Solver(tick=tick))

    def answer(self, solutions: Solutions) -> Answer:
        return solutions.answer(self.population, self.start["origin"] if self.start else None)

    def summary(self, request: GameRequest, solutions: Solutions) -> GameSummary:
        uncontrolled, start = solutions.plays[Solution.UNCONTROLLED], None
        if self.matched and self.start:
            ours, theirs = uncontrolled.by_day(uncontrolled.infections), self.matched.fit_infections
            early_error = np.abs(ours[:MATCHED_DAYS] / theirs[:MATCHED_DAYS] - 1).max()
            start = RegionStart(**self.start, early_error=early_error, total_ratio=ours.sum() / theirs.sum())
        return GameSummary(
            **dict(self.answer(solutions)),
            request=request,
            start=start,
            steps_per_day=uncontrolled.steps_per_day,
        )


def run(context: Context, job: Job, progress: Progress) -> Product:
    request = GameRequest.model_validate(job.request)
    stage = Stage.of(context, job, request, progress)
    solutions = stage.solve(request, lambda: progress(0.5))
    summary = stage.summary(request, solutions)
    result = GameResult(
        **dict(summary),
        paths={name: solutions.paths(name, stage.population) for name in Solution},
        fit_infections=rounded(stage.matched.fit_infections * stage.population) if stage.matched else None,
    )
    return Product(summary, pack(result))
