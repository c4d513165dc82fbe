"""Which parameters a region's data determine."""

from fastapi import APIRouter, Request, Response
from pydantic import computed_field

from app.api.conventions import ALSO_TABLES, IdempotencyKey, PageWanted, WantsTable, linked
from app.api.jobs import JobView, accepted
from app.api.runs import RunView, run_fields, stored_run
from app.domain.jobs import Kind
from app.domain.laboratory.identifiability import (
    TABLES,
    Identifiability,
    IdentifyRequest,
    IdentifySummary,
    Table,
)
from app.domain.paging import Page
from app.domain.wording import identifiability as words
from app.http.parameters import Number, Services
from app.http.permissions import Access, open_to
from app.services.identifiability import request_identifiability
from app.services.runs import list_runs

router = APIRouter(prefix="/identifiability", tags=["Identifiability"])


class ListedIdentifiability(IdentifySummary, RunView):
    @computed_field(description="In words, with what a reader should know")  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> list[str]:
        return [words.headline(self), *words.verdict(self), *words.remarks(self)]


class IdentifiabilityView(Identifiability, ListedIdentifiability):
    pass


@router.post("", status_code=202)
@open_to(Access.ANALYSTS)
def start_identifiability(
    context: Services, wanted: IdentifyRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    return accepted(request_identifiability(context, wanted, idempotency_key), response)


@router.get("")
@open_to(Access.READERS)
def list_identifiability(
    request: Request, context: Services, paging: PageWanted
) -> Page[ListedIdentifiability]:
    page = list_runs(context, Kind.IDENTIFY, paging)
    return linked(
        request, page, [ListedIdentifiability(**run.summary, **run_fields(run)) for run in page.items]
    )


@router.get("/{id}", response_model=IdentifiabilityView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_identifiability(
    request: Request, context: Services, id: Number, format: WantsTable, table: Table = Table.RANKINGS
) -> Response:
    """`table` chooses what the CSV holds."""
    return stored_run(
        request, context, Kind.IDENTIFY, id, IdentifiabilityView, format, TABLES[table], f"-{table}"
    )
