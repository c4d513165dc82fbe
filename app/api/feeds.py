"""Sources that are imported by themselves."""

from fastapi import APIRouter, Request, Response

from app.api.conventions import PageWanted, api_address, linked
from app.domain.intake.feeds import Feed, FeedRequest
from app.domain.paging import Page
from app.http.parameters import Number, Services
from app.http.permissions import Access, open_to
from app.services import feeds
from app.services.refresh import refresh

router = APIRouter(prefix="/feeds", tags=["Feeds"])


@router.post("", status_code=201)
@open_to(Access.ANALYSTS)
def add_feed(context: Services, wanted: FeedRequest, response: Response) -> Feed:
    """A worker checks it within seconds, and then on its schedule."""
    feed = feeds.add_feed(context, wanted)
    response.headers["Location"] = api_address(f"/feeds/{feed.id}")
    return feed


@router.get("")
@open_to(Access.ANALYSTS)
def list_feeds(request: Request, context: Services, paging: PageWanted) -> Page[Feed]:
    page = paging.cut(feeds.list_feeds(context))
    return linked(request, page, page.items)


@router.get("/{id}")
@open_to(Access.ANALYSTS)
def get_feed(context: Services, id: Number) -> Feed:
    return feeds.get_feed(context, id)


@router.post("/{id}/check")
@open_to(Access.ANALYSTS)
def check_feed(context: Services, id: Number, accept_layout: bool = False) -> Feed:
    """Checks it now. A failure is in `state.error`."""
    return refresh(context, feeds.get_feed(context, id), asked=True, accept=accept_layout)


@router.delete("/{id}", status_code=204)
@open_to(Access.ANALYSTS)
def remove_feed(context: Services, id: Number) -> None:
    """What it imported stays."""
    feeds.remove_feed(context, id)
