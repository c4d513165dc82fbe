"""Several optimisers, one after the other, on the same fit."""

from app.domain.jobs import Job, Product
from app.domain.laboratory.fit_results import Race, Runner, Step
from app.domain.laboratory.fits import Optimiser, RaceRequest
from app.services.context import Context
from app.services.runs import pack
from worker.numerics.inference.optimisers.objective import Objective
from worker.numerics.inference.optimisers.searches import optimise
from worker.tasks import Progress
from worker.tasks.fit import posed

MAX_STEPS = 60


def run(context: Context, job: Job, progress: Progress) -> Product:
    request = RaceRequest.model_validate(job.request)
    _history, problem, notes = posed(context, job, request)
    optimisers = list(dict.fromkeys(request.optimisers))
    # The first solve loads the kernel, which must not count against whoever starts.
    problem.loss(problem.guess[None])

    def runner(place: int, optimiser: Optimiser) -> Runner:
        objective = Objective(
            lambda unit: problem.residuals(problem.from_unit(unit)),
            len(problem.unknowns),
            lambda done: progress((place + min(done / request.evaluations, 1)) / len(optimisers)),
        )
        searched = optimise(objective, optimiser, request.polish, request.evaluations, request.seed)
        trace = objective.trace
        kept = sorted({*trace[:: 1 + len(trace) // MAX_STEPS], searched, trace[-1]})
        return Runner(
            optimiser=optimiser,
            searched=_step(searched),
            polished=_step(trace[-1]),
            trace=list(map(_step, kept)),
        )

    race = Race(
        region=job.regions[0],
        request=request,
        first=problem.dates[0],
        last=problem.dates[-1],
        names=problem.names,
        runners=[runner(place, optimiser) for place, optimiser in enumerate(optimisers)],
        notes=notes,
    )
    return Product(race, pack(race))


def _step(point: tuple[int, float, float]) -> Step:
    return Step(evaluations=point[0], seconds=round(point[1], 4), loss=point[2])
