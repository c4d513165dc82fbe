"""Asking for games, sweeps and fits, and taking a game's contact paths to the comparison."""

from datetime import timedelta

from app.domain.errors import FieldError, InvalidError
from app.domain.jobs import Job, Kind, Queue
from app.domain.laboratory.game_fits import GameFitRequest
from app.domain.laboratory.game_plans import game_plans
from app.domain.laboratory.game_results import GameResult
from app.domain.laboratory.games import GameRequest
from app.domain.planning.plans import ComparisonRequest, PlanSet
from app.domain.regions import Region
from app.domain.text import _, full_date
from app.services.comparisons import origin_of, request_comparison
from app.services.context import Context
from app.services.jobs import submit
from app.services.regions import find_region
from app.services.runs import get_run, read_run

# Grid points; a default game has 80,000.
LARGEST_QUICK_GAME = 200_000


def request_game(
    context: Context,
    request: GameRequest,
    idempotency_key: str | None = None,
    kind: Kind = Kind.GAME,
    pinned: Region | None = None,
) -> Job:
    """`kind` may be a sweep. `pinned` is the region as an earlier run saw it."""
    # With a region the rates are still unknown, so the worker checks again.
    steps = request.stable_steps(request.value("transmission"), request.value("recovery"))
    regions = []
    if request.region:
        regions = [pinned or find_region(context, request.region)]
        origin_of(regions[0], request.as_of)
        request = request.model_copy(update={"region": regions[0].code})
    quick = kind is Kind.GAME and steps * request.days * request.cells <= LARGEST_QUICK_GAME
    return submit(context, kind, Queue.QUICK if quick else Queue.LONG, request, regions, idempotency_key)


def request_fit(context: Context, request: GameFitRequest, idempotency_key: str | None = None) -> Job:
    region = find_region(context, request.region)
    data_end = origin_of(region, None)
    if request.start + timedelta(request.days - 1) > data_end:
        cause = _("the {days} days must end by {day}, the last day of data")
        raise FieldError({("start",): cause.format(days=request.days, day=full_date(data_end))})
    request = request.model_copy(update={"region": region.code})
    return submit(context, Kind.GAME_FIT, Queue.LONG, request, [region], idempotency_key)


def read_game(context: Context, number: int) -> GameResult:
    return read_run(context, get_run(context, Kind.GAME, number), GameResult)


def plans_of(context: Context, game: GameResult, region: str | None = None) -> tuple[Region, PlanSet]:
    """For the game's own region as the game saw it; an example's paths need a `region` to be tried in."""
    if game.start:
        if region and find_region(context, region).code != game.start.region.code:
            raise InvalidError(_("These paths belong to the game's own region; solve a game for the other."))
        return game.start.region, game_plans(game, game.start.origin)
    if not region:
        raise InvalidError(_("This game has no region; name one whose dates the plans should take."))
    found = find_region(context, region)
    return found, game_plans(game, origin_of(found, None))


def compare_paths(context: Context, game: GameResult, region: str | None = None) -> Job:
    found, plans = plans_of(context, game, region)
    request = ComparisonRequest(**dict(plans), region=found.code, as_of=game.request.as_of)
    return request_comparison(context, request, pinned=found)
