"""Links that open one comparison's briefing without a sign-in."""

from fastapi import APIRouter, Request, Response

from app.domain.accounts import Label
from app.http.parameters import Number, Posted, Services, public_address
from app.http.permissions import Access, open_to
from app.pages.comparisons import comparison_inputs, comparison_view
from app.pages.rendering import render
from app.services import credentials
from app.services.context import Context

router = APIRouter()


@router.get("/shared/{secret}")
@open_to(Access.ANYONE)
def shared_briefing(request: Request, context: Services, secret: str) -> Response:
    response = render(
        request,
        "briefing.html",
        **comparison_view(context, credentials.shared_run(context, secret)),
        shared=True,
    )
    response.headers["X-Robots-Tag"] = "noindex"
    return response


@router.get("/comparisons/{number}/shares")
@open_to(Access.ANALYSTS)
def shares_page(request: Request, context: Services, number: Number) -> Response:
    return _page(request, context, number, None)


@router.post("/comparisons/{number}/shares")
@open_to(Access.ANALYSTS)
def share(request: Request, context: Services, number: Number, form: Posted) -> Response:
    secret = credentials.share(context, number, Label.model_validate(dict(form)))[1]
    return _page(request, context, number, public_address(request, f"/shared/{secret}"))


def _page(request: Request, context: Context, number: int, link: str | None) -> Response:
    grounds, shares = comparison_inputs(context, number), credentials.list_shares(context, run_id=number)
    return render(request, "shares.html", number=number, grounds=grounds, shares=shares, link=link)
