"""Which of a model's parameters one region's data determine."""

from app.domain.jobs import Job, Product
from app.domain.laboratory.identifiability import Identifiability, IdentifyRequest, IdentifySummary
from app.domain.models import COMPARTMENT_MODELS
from app.domain.notes import Caveat, Note
from app.services.context import Context
from app.services.regions import vintages_of
from app.services.runs import pack
from worker.numerics.inference.identifiability.analysis import analyse
from worker.numerics.models.compartments.build_problem import build_fit_problem
from worker.tasks import Progress
from worker.tasks.inputs import history_as_of


def run(context: Context, job: Job, progress: Progress) -> Product:
    request, region = IdentifyRequest.model_validate(job.request), job.regions[0]
    history, notes = history_as_of(region, vintages_of(context, region), request.as_of)
    problem = build_fit_problem(
        COMPARTMENT_MODELS[request.model],
        history,
        request.days,
        request.series,
        fixed=request.fixed,
        bounds=request.bounds,
        free=request.free,
    )
    refits = request.refits * request.thorough
    found = analyse(problem, request.thorough, refits, request.seed, request.fixed, progress)
    notes += [Note(code=Caveat.SYNTHETIC)] * region.synthetic
    unused = [one.series for one in found.further if one.series in history.tracks]
    whole = Identifiability(**dict(found), request=request, region=region, notes=notes, unused=unused)
    return Product(IdentifySummary(**dict(whole)), pack(whole))
