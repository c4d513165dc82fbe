"""Mean-field games, their sweeps, and their fit to data."""

from typing import Literal

from fastapi import APIRouter, Request, Response

from app.api.conventions import ALSO_TABLES, IdempotencyKey, PageWanted, WantsTable, linked
from app.api.jobs import JobView, accepted
from app.api.runs import RunView, run_fields, stored_run
from app.domain.jobs import Kind
from app.domain.laboratory.game_fits import FIT_COLUMNS, GameFit, GameFitRequest
from app.domain.laboratory.game_results import (
    GAME_COLUMNS,
    PATH_COLUMNS,
    SWEEP_COLUMNS,
    GameResult,
    GameSummary,
    Sweep,
)
from app.domain.laboratory.games import GameRequest
from app.domain.paging import Page
from app.domain.planning.plans import PlanSet
from app.http.parameters import Number, Services
from app.http.permissions import Access, open_to
from app.services import games
from app.services.runs import list_runs

router = APIRouter(prefix="/games", tags=["Games"])


class ListedGame(GameSummary, RunView):
    pass


class GameView(GameResult, RunView):
    pass


class SweepView(Sweep, RunView):
    pass


class GameFitView(GameFit, RunView):
    pass


@router.post("", status_code=202)
@open_to(Access.ANALYSTS)
def start_game(
    context: Services, wanted: GameRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    """Solves it without control, for the Nash equilibrium and for the planner. Its costs are assumptions."""
    return accepted(games.request_game(context, wanted, idempotency_key), response)


@router.post("/sweeps", status_code=202)
@open_to(Access.ANALYSTS)
def start_game_sweep(
    context: Services, wanted: GameRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    """Solves the game again with each cost, and the noise, lower and higher, one at a time."""
    return accepted(games.request_game(context, wanted, idempotency_key, Kind.GAME_SWEEP), response)


@router.post("/fits", status_code=202)
@open_to(Access.ANALYSTS)
def start_game_fit(
    context: Services, wanted: GameFitRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    return accepted(games.request_fit(context, wanted, idempotency_key), response)


@router.get("")
@open_to(Access.READERS)
def list_games(request: Request, context: Services, paging: PageWanted) -> Page[ListedGame]:
    page = list_runs(context, Kind.GAME, paging)
    return linked(request, page, [ListedGame(**run.summary, **run_fields(run)) for run in page.items])


@router.get("/sweeps/{id}", response_model=SweepView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_game_sweep(request: Request, context: Services, id: Number, format: WantsTable) -> Response:
    return stored_run(
        request, context, Kind.GAME_SWEEP, id, SweepView, format, (SWEEP_COLUMNS, Sweep.sweep_rows)
    )


@router.get("/fits/{id}", response_model=GameFitView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_game_fit(request: Request, context: Services, id: Number, format: WantsTable) -> Response:
    return stored_run(request, context, Kind.GAME_FIT, id, GameFitView, format, (FIT_COLUMNS, GameFit.rows))


@router.get("/{id}", response_model=GameView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_game(
    request: Request,
    context: Services,
    id: Number,
    format: WantsTable,
    table: Literal["outcomes", "curves"] = "outcomes",
) -> Response:
    """`table` says what a CSV or Excel file holds."""
    if table == "curves":
        curves = (PATH_COLUMNS, GameResult.path_rows)
        return stored_run(request, context, Kind.GAME, id, GameView, format, curves, "-curves")
    return stored_run(request, context, Kind.GAME, id, GameView, format, (GAME_COLUMNS, GameResult.rows))


@router.get("/{id}/plans", response_model_exclude_none=True)
@open_to(Access.READERS)
def get_game_plans(context: Services, id: Number, region: str | None = None) -> PlanSet:
    """The Nash and planner contact paths. To compare them, add `region` and the game's `as_of`."""
    return games.plans_of(context, games.read_game(context, id), region)[1]
