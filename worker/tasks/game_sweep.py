"""How a game's answer depends on its costs and noise."""

from contextlib import suppress
from functools import partial

from app.domain.errors import InvalidError
from app.domain.jobs import Job, Product
from app.domain.laboratory.game_results import GameSweep, SweepPoint
from app.domain.laboratory.games import GameRequest
from app.services.context import Context
from app.services.runs import pack
from worker.tasks import Progress
from worker.tasks.game import game_epidemic, summary_of

# The share of the progress bar for the game as it was asked for.
FIRST_GAME_SHARE = 0.1


def run(context: Context, job: Job, progress: Progress) -> Product:
    """Solve the request's game, and again with one setting changed at a time."""
    request = GameRequest.model_validate(job.request)
    epidemic = game_epidemic(context, job, request, progress)
    summary = summary_of(epidemic, request, epidemic.solve(request, partial(progress, FIRST_GAME_SHARE)))
    tried = request.sweep_values()
    points: dict[str, list[SweepPoint]] = {name: [] for name, _value in tried}
    for index, (name, value) in enumerate(tried):
        if value == request.value(name):
            points[name].append(SweepPoint(**dict(summary), value=value))
            continue
        # A value is left out where its grid would be too large, or the step that was asked for unstable.
        with suppress(InvalidError):
            tick = partial(progress, FIRST_GAME_SHARE + (1 - FIRST_GAME_SHARE) * index / len(tried))
            solved = epidemic.solve(request.model_copy(update={name: value}), tick)
            points[name].append(SweepPoint(**dict(epidemic.answer(solved)), value=value))
    return Product(summary, pack(GameSweep(**dict(summary), points=points)))
