"""What a plan's start and strength change."""

from app.domain.jobs import Job, Product
from app.domain.planning.comparisons import Grounds, Timing
from app.domain.planning.plans import TIMING_RUNS, TimingRequest
from app.services.context import Context
from app.services.runs import pack
from worker.numerics.plans.timing import timing
from worker.tasks import Progress
from worker.tasks.fit_cache import ground_of


def run(context: Context, job: Job, progress: Progress) -> Product:
    request = TimingRequest.model_validate(job.request)
    ground, runs = ground_of(context, job, request, progress), min(request.runs, TIMING_RUNS)
    start, cells = timing(ground.bench(request, runs=runs), request.plans[0], progress)
    fields = ground.fields(request)
    return Product(Grounds(**fields), pack(Timing(**fields, planned_start=start, runs=runs, cells=cells)))
