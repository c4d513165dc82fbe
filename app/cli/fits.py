"""Commands of the fit workbench."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated, Any

import typer

from app.cli.computing import RegionName, Seed, say_caveats
from app.cli.output import Format, FormatOption, compute, follow, print_rows, print_table, say
from app.domain.laboratory.fit_results import RACE_COLUMNS
from app.domain.laboratory.fits import (
    DEFAULT_DAYS,
    DEFAULT_EVALUATIONS,
    FitRequest,
    Optimiser,
    Polish,
    RaceRequest,
)
from app.domain.models import COMPARTMENT_MODELS, DEFAULT_COMPARTMENT_MODEL
from app.domain.text import _, quoted
from app.domain.wording import fits as words
from app.services import fits as service
from app.services.context import Context
from app.services.kinds.fit import FIT
from app.services.kinds.race import RACE
from app.services.submission import submit

commands = typer.Typer()


class FitTable(StrEnum):
    PARAMETERS = "parameters"
    CURVES = "curves"
    WINDOWS = "windows"


Model = Annotated[str, typer.Option(help=f"One of {', '.join(COMPARTMENT_MODELS)}.")]
LastDay = Annotated[str | None, typer.Option(metavar="DATE", help="The window's last day.")]
Days = Annotated[int, typer.Option(help="The window's length.")]
Fitted = Annotated[list[str] | None, typer.Option(help="Can be repeated; else all that there are.")]
Loss = Annotated[str, typer.Option(metavar="ours|published", help="Ours, or that of the model's paper.")]
Fix = Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Can be repeated.")]
Bound = Annotated[list[str] | None, typer.Option(metavar="NAME=LOW:HIGH", help="Can be repeated.")]
Free = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Fit what is otherwise assumed.")]
Polisher = Annotated[Polish, typer.Option(help="The local method that ends a search.")]
Evaluations = Annotated[int, typer.Option(help="The budget of a search, before its polish.")]


@commands.command()
def fit(
    region: RegionName,
    model: Model = DEFAULT_COMPARTMENT_MODEL,
    as_of: LastDay = None,
    days: Days = DEFAULT_DAYS,
    series: Fitted = None,
    loss: Loss = "ours",
    fix: Fix = None,
    bound: Bound = None,
    free: Free = None,
    optimiser: Optimiser = Optimiser.MULTISTART,
    polish: Polisher = Polish.LEVENBERG_MARQUARDT,
    evaluations: Evaluations = DEFAULT_EVALUATIONS,
    seed: Seed = 0,
    table: Annotated[FitTable, typer.Option(help="What to print.")] = FitTable.PARAMETERS,
    format: FormatOption = Format.TABLE,
) -> None:
    """Fit a compartment model with constant parameters to one window."""
    window = {"region": region, "model": model, "as_of": as_of, "days": days, "series": series or ()}
    search = {
        "loss": loss,
        "optimiser": optimiser,
        "polish": polish,
        "evaluations": evaluations,
        "seed": seed,
    }
    request, context = FitRequest.model_validate(window | search | _limits(fix, bound, free)), Context.open()
    job = follow(context, submit(context, FIT, request))
    found = FIT.read(context, job.id)
    say_caveats(found.notes, synthetic=found.region.synthetic)
    for remark in (*words.assumptions(found), *words.doubts(found)):
        say(remark)
    say(_("This is fit {number}.").format(number=job.id))
    if format is Format.TABLE:
        print(words.headline(found), words.implication(found), "", sep="\n")
    print_table(format, FIT.tables[table], found)


@commands.command()
def race(
    region: RegionName,
    model: Model = DEFAULT_COMPARTMENT_MODEL,
    as_of: LastDay = None,
    days: Days = DEFAULT_DAYS,
    series: Fitted = None,
    loss: Loss = "ours",
    fix: Fix = None,
    bound: Bound = None,
    free: Free = None,
    optimiser: Annotated[list[Optimiser] | None, typer.Option(help="Can be repeated; else all.")] = None,
    polish: Polisher = Polish.LEVENBERG_MARQUARDT,
    evaluations: Evaluations = DEFAULT_EVALUATIONS,
    seed: Seed = 0,
    format: FormatOption = Format.TABLE,
) -> None:
    """Give several optimisers the same fit; csv and json print the loss along the way."""
    window = {"region": region, "model": model, "as_of": as_of, "days": days, "series": series or ()}
    search = {"loss": loss, "polish": polish, "evaluations": evaluations, "seed": seed}
    search["optimisers"] = optimiser or list(Optimiser)
    request, context = RaceRequest.model_validate(window | search | _limits(fix, bound, free)), Context.open()
    found = compute(context, RACE, request)
    say_caveats(found.notes, synthetic=found.region.synthetic)
    if format is not Format.TABLE:
        print_rows(format, RACE_COLUMNS, found.rows())
        return
    print(words.race_sentence(found), end="\n\n")
    rows = [
        (one.optimiser, f"{one.searched.loss:.6g}", f"{end.loss:.6g}", end.evaluations, round(end.seconds, 2))
        for one, end in ((one, one.polished) for one in found.runners)
    ]
    print_rows(format, ("optimiser", "searched", "polished", "evaluations", "seconds"), rows)


@commands.command()
def compare_fits(
    numbers: Annotated[list[int], typer.Argument(metavar="FIT...", min=1, max=2**31 - 1)],
    format: FormatOption = Format.TABLE,
) -> None:
    """Print fits side by side."""
    found = service.side_by_side(Context.open(), numbers)
    if not words.comparable(list(found.values())):
        say(words.NOT_COMPARABLE)
    columns = [
        {"region": one.region.code, "model": one.request.model, "first": one.first, "last": one.last}
        | {
            "loss": float(f"{one.loss:.6g}"),
            "r0": one.r0.median if one.plausible else None,
            "attack_rate": one.attack_rate.median,
        }
        | {f"error_{series}": round(error, 2) for series, error in one.errors.items()}
        | {name: estimate.value for name, estimate in one.parameters.items()}
        for one in found.values()
    ]
    names = dict.fromkeys(name for column in columns for name in column)
    rows = [[name, *(column.get(name) for column in columns)] for name in names]
    print_rows(format, ("quantity", *map(str, found)), rows)


@commands.command()
def adopt_fit(
    number: Annotated[int, typer.Argument(metavar="FIT", min=1, max=2**31 - 1)],
    undo: Annotated[bool, typer.Option("--undo", help="Return to the disease's assumptions.")] = False,
) -> None:
    """Make a fit's parameters the settings of its region."""
    region = (service.withdraw if undo else service.adopt)(Context.open(), number)
    rows = [(one.model, one.fit, *pair) for one in region.adopted for pair in one.parameters.items()]
    if rows:
        print_rows(Format.TABLE, ("model", "fit", "parameter", "value"), rows)
    else:
        say(_("{name} uses the assumptions of its disease.").format(name=quoted(region.name)))


def _limits(fix: list[str] | None, bound: list[str] | None, free: list[str] | None) -> dict[str, Any]:
    def pairs(texts: Sequence[str], shape: str) -> dict[str, str]:
        if wrong := [text for text in texts if not all(mark in text for mark in set(shape) & {"=", ":"})]:
            raise typer.BadParameter(_("Write {text} as {shape}.").format(text=quoted(wrong[0]), shape=shape))
        return {name.strip(): value for name, _sign, value in (text.partition("=") for text in texts)}

    bounds = {name: text.split(":") for name, text in pairs(bound or (), "NAME=LOW:HIGH").items()}
    return {"fixed": pairs(fix or (), "NAME=VALUE"), "bounds": bounds, "free": free or ()}
