"""Households' finances without a pandemic, and after an income loss under each key-rate path."""

from app.domain.jobs import Job, Product
from app.domain.laboratory.household_results import HouseholdsSummary
from app.domain.laboratory.households import HouseholdsRequest
from app.services.context import Context
from app.services.households import restriction_of
from app.services.runs import pack
from worker.numerics.laboratory.households.compare import compare
from worker.tasks import Progress


def run(context: Context, job: Job, progress: Progress) -> Product:
    request = HouseholdsRequest.model_validate(job.request)
    found = compare(request, restriction_of(context, request.plan) if request.plan else None, progress)
    summary = HouseholdsSummary(request=request, restriction=found.restriction, scenarios=found.scenarios)
    return Product(summary, pack(found))
