"""The fields of the fit workbench's form. A parameter has `fixed.NAME`, `low.NAME` and `high.NAME`."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from app.domain.laboratory.fits import FitScope, adjustable
from app.domain.models import COMPARTMENT_MODELS, DEFAULT_COMPARTMENT_MODEL
from app.domain.text import _
from app.pages.forms import FilledForm, Input

Scope = TypeVar("Scope", bound=FitScope)

_INPUTS = {
    "as_of": Input(_("Last day")),
    "loss": Input(_("Loss")),
    "free": Input(_("Free it")),
    "optimiser": Input(_("Search by")),
    "polish": Input(_("Polish by")),
    "evaluations": Input(_("Evaluations")),
}
# By the prefix of a parameter's field, its label and its place in the request.
_PARAMETER_FIELDS = {
    "fixed": (_("Fix at"), "fixed.{}"),
    "low": (_("At least"), "bounds.{}.0"),
    "high": (_("At most"), "bounds.{}.1"),
}


def fit_form(sent: Mapping[str, Any] | Iterable[tuple[str, str]]) -> FilledForm:
    """The form with these fields, each parameter's among its inputs."""
    form = FilledForm(sent, _INPUTS)
    for name in form:
        prefix, _dot, parameter = name.partition(".")
        if prefix in _PARAMETER_FIELDS and parameter:
            label, place = _PARAMETER_FIELDS[prefix]
            form.inputs[name] = Input(f"{parameter}, {label.lower()}", place.format(parameter))
    return form


def fit_form_of(request: Mapping[str, Any]) -> FilledForm:
    """The form that would ask for this stored request, which may be a race's or only a part of one."""
    fields = []
    for name, value in request.items():
        if name == "fixed":
            fields += [(f"fixed.{parameter}", repr(held)) for parameter, held in value.items()]
        elif name == "bounds":
            for parameter, (low, high) in value.items():
                fields += [(f"low.{parameter}", repr(low)), (f"high.{parameter}", repr(high))]
        elif isinstance(value, list):
            fields += [(name, item) for item in value]
        elif value is not None:
            fields.append((name, str(value)))
    return fit_form(fields)


def parse_fit(form: FilledForm, request: type[Scope]) -> Scope:
    """The fit or race that the form asks for. A bound that is left empty is the parameter's widest."""
    model = COMPARTMENT_MODELS.get(form.get("model") or DEFAULT_COMPARTMENT_MODEL)
    parameters = adjustable(model) if model else {}
    widest = {}
    for name, text in form.items():
        prefix, _dot, bounded = name.partition(".")
        if prefix in ("low", "high") and text:
            # An unknown parameter gets any bounds, so that the request refuses it by its name.
            known = parameters.get(bounded)
            widest[bounded] = (known.low, known.high) if known else (0, 1)
    return form.parse(request, over={"bounds": widest})
