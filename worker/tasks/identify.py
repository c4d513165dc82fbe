"""Which of a model's parameters one region's data determine."""

from app.domain.jobs import Job, Product
from app.domain.laboratory.identifiability import Identifiability, IdentifyRequest, IdentifySummary
from app.domain.models import COMPARTMENT_MODELS
from app.domain.notes import Caveat, Note
from app.services.context import Context
from app.services.regions import vintages_of
from app.services.runs import pack
from worker.numerics.inference.identifiability.analysis import analyse
from worker.numerics.models.compartments.build_setup import build_fit_setup
from worker.tasks import Progress
from worker.tasks.inputs import history_as_of


def run(context: Context, job: Job, progress: Progress) -> Product:
    """Fit the model under our loss and analyse it; if thorough, with profile likelihoods and refits."""
    request = IdentifyRequest.model_validate(job.request)
    region = job.regions[0]
    history, notes = history_as_of(region, vintages_of(context, region), request.as_of)
    setup = build_fit_setup(
        COMPARTMENT_MODELS[request.model],
        history,
        request.days,
        request.series,
        fixed=request.fixed,
        bounds=request.bounds,
        free=request.free,
    )
    analysis = analyse(
        setup,
        profiles=request.thorough,
        refits=request.refits if request.thorough else 0,
        seed=request.seed,
        fixed=request.fixed,
        progress=progress,
    )
    if region.synthetic:
        notes = [*notes, Note(code=Caveat.SYNTHETIC)]
    unused = [further.series for further in analysis.further if further.series in history.tracks]
    result = Identifiability(**dict(analysis), request=request, region=region, notes=notes, unused=unused)
    return Product(IdentifySummary(**dict(result)), pack(result))
