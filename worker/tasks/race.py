"""Several optimisers, one after the other, on the same fit."""

from app.domain.jobs import Job, Product
from app.domain.laboratory.fit_results import OptimiserRun, OptimiserStep, Race
from app.domain.laboratory.fits import Optimiser, RaceRequest
from app.services.context import Context
from app.services.regions import vintages_of
from app.services.runs import pack
from worker.numerics.inference.optimisers.objective import Objective, TracePoint
from worker.numerics.inference.optimisers.searches import optimise
from worker.tasks import Progress
from worker.tasks.fit import setup_of
from worker.tasks.inputs import history_as_of

# About this many points of each trace are stored, which is enough for its chart.
MAX_TRACE_POINTS = 60


def run(context: Context, job: Job, progress: Progress) -> Product:
    """Give each optimiser the same fit, budget and seed, and record how its best loss falls."""
    request = RaceRequest.model_validate(job.request)
    region = job.regions[0]
    history, notes = history_as_of(region, vintages_of(context, region), request.as_of)
    setup = setup_of(history, request)
    optimisers = list(dict.fromkeys(request.optimisers))
    # The first solve loads the kernel, which must not count against whoever starts.
    setup.loss(setup.guess[None])

    def runner(finished: int, optimiser: Optimiser) -> OptimiserRun:
        def watch(evaluations: int) -> None:
            progress((finished + min(evaluations / request.evaluations, 1)) / len(optimisers))

        objective = Objective(setup.problem, len(setup.unknowns), watch)
        searched = optimise(objective, optimiser, request.polish, request.evaluations, request.seed)
        polished = objective.trace[-1]
        stride = 1 + len(objective.trace) // MAX_TRACE_POINTS
        kept = sorted({*objective.trace[::stride], searched, polished})
        return OptimiserRun(
            optimiser=optimiser,
            searched=_step(searched),
            polished=_step(polished),
            trace=[_step(point) for point in kept],
        )

    race = Race(
        region=region,
        request=request,
        first=setup.dates[0],
        last=setup.dates[-1],
        names=setup.names,
        runners=[runner(finished, optimiser) for finished, optimiser in enumerate(optimisers)],
        notes=notes,
    )
    return Product(race, pack(race))


def _step(point: TracePoint) -> OptimiserStep:
    return OptimiserStep(evaluations=point.evaluations, seconds=round(point.seconds, 4), loss=point.loss)
