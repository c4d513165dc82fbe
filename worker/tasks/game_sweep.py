"""How a game's answer depends on its costs and noise."""

from contextlib import suppress
from functools import partial

from app.domain.errors import InvalidError
from app.domain.jobs import Job, Product
from app.domain.laboratory.game_results import Sweep, SweepPoint
from app.domain.laboratory.games import GameRequest
from app.services.context import Context
from app.services.runs import pack
from worker.tasks import Progress
from worker.tasks.game import Stage


def run(context: Context, job: Job, progress: Progress) -> Product:
    request = GameRequest.model_validate(job.request)
    stage = Stage.of(context, job, request, progress)
    summary = stage.summary(request, stage.solve(request, partial(progress, 0.1)))
    tried = request.sweep_values()
    points: dict[str, list[SweepPoint]] = {name: [] for name, _value in tried}
    for index, (name, value) in enumerate(tried):
        if value == request.value(name):
            points[name].append(SweepPoint(**dict(summary), value=value))
            continue
        # A value is left out where its grid would be too large, or the step that was asked for unstable.
        with suppress(InvalidError):
            tick = partial(progress, 0.1 + 0.9 * index / len(tried))
            solutions = stage.solve(request.model_copy(update={name: value}), tick)
            points[name].append(SweepPoint(**dict(stage.answer(solutions)), value=value))
    return Product(summary, pack(Sweep(**dict(summary), points=points)))
