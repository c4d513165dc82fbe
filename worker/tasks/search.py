"""Finding a plan."""

from app.domain.jobs import Job, Product
from app.domain.planning.comparisons import Grounds, Search
from app.domain.planning.plans import SearchRequest
from app.services.context import Context
from app.services.runs import pack
from worker.numerics.plans.search import RUNS, search
from worker.tasks import Progress
from worker.tasks.fit_cache import ground_of


def run(context: Context, job: Job, progress: Progress) -> Product:
    request = SearchRequest.model_validate(job.request)
    ground = ground_of(context, job, request, progress)
    # The check uses the request's own draws, so a point that is opened as a plan shows the same numbers.
    searching = ground.bench(request, runs=min(request.runs, RUNS), seed=request.seed + 1)
    front, chosen, trials = search(
        searching, ground.bench(request), request.plans[0], request.limit, progress
    )
    fields = ground.fields(request)
    return Product(Grounds(**fields), pack(Search(**fields, trials=trials, front=front, chosen=chosen)))
