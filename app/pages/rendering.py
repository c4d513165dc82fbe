"""Templates, and the helpers that they may use."""

from datetime import date
from urllib.parse import quote

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from app import __version__
from app.charts.sparkline import sparkline
from app.charts.style import colour, plan_colour
from app.domain import insights, requests, sentences, text, verdicts
from app.domain.diseases import ASSUMPTION_LABELS, Disease
from app.domain.models import MODELS
from app.domain.opinions import signed_percent
from app.pages.assets import asset


def region_url(code: str) -> str:
    return f"/regions/{quote(code, safe='')}"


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
    assumption_labels=ASSUMPTION_LABELS,
    version=__version__,
)


def render(request: Request, template: str, status: int = 200, /, **values: object) -> HTMLResponse:
    page = _templates.get_template(template).render(request=request, **values)
    return HTMLResponse(page, status, {"Cache-Control": "no-cache"})


def see(address: str) -> RedirectResponse:
    return RedirectResponse(address, status_code=303)
