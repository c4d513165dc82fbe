"""Templates, and the helpers that they may use."""

import re
from datetime import date
from urllib.parse import quote

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from app import __version__
from app.charts.sparkline import sparkline
from app.charts.style import colour, plan_colour
from app.domain import insights, requests, sentences, text, verdicts
from app.domain.accounts import SHORTEST_PASSWORD, Role
from app.domain.diseases import ASSUMPTION_LABELS, Disease
from app.domain.models import MODELS
from app.domain.opinions import signed_percent
from app.http.observer import root_path
from app.pages.assets import asset


def region_url(code: str) -> str:
    return f"/regions/{quote(code, safe='')}"


_OWN_ADDRESS = re.compile(r'\s(?:href|src|action|formaction)="(?=/)')
_templates = Environment(
    loader=PackageLoader("frontend"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    extensions=["jinja2.ext.i18n"],
)
_templates.install_null_translations(newstyle=True)  # type: ignore[attr-defined]
_templates.policies["json.dumps_kwargs"] = {"default": date.isoformat, "separators": (",", ":")}
_templates.filters.update(
    people=text.count,
    rough=text.rough,
    money=text.money,
    chance=text.chance,
    signed_percent=signed_percent,
    full_date=text.full_date,
    day_and_month=text.day_and_month,
    sparkline=sparkline,
)
_templates.globals.update(
    asset=asset,
    region_url=region_url,
    colour=colour,
    sentences=sentences,
    insights=insights,
    verdicts=verdicts,
    plan_colour=plan_colour,
    diseases=list(Disease),
    models=MODELS,
    model_choices=[(entry.name, entry.title) for entry in MODELS.values()],
    extending_choices=[(entry.name, entry.title) for entry in MODELS.values() if entry.extends],
    limits=requests,
    shortest_password=SHORTEST_PASSWORD,
    assumption_labels=ASSUMPTION_LABELS,
    version=__version__,
)


def render(request: Request, template: str, status: int = 200, /, **values: object) -> HTMLResponse:
    actor, root = request.scope.get("actor"), root_path.get()
    writes = bool(actor and actor.role.includes(Role.ANALYST))
    page = _templates.get_template(template).render(
        request=request, actor=actor, writes=writes, root_path=root, **values
    )
    # Templates write addresses as if there were no sub-path. Users' text has its quotes escaped.
    page = _OWN_ADDRESS.sub(rf"\g<0>{root}", page) if root else page
    # What a POST answers with may be a secret that is shown once.
    return HTMLResponse(
        page, status, {"Cache-Control": "private, no-cache" if request.method == "GET" else "no-store"}
    )


def see(address: str) -> RedirectResponse:
    return RedirectResponse(root_path.get() + address, status_code=303)
