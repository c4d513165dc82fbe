"""The `epihorizon` command."""

import signal
import sys
from typing import Annotated

import typer
from pydantic import ValidationError

from app import __version__
from app.cli import computing, data, plans, quality, serving
from app.domain.errors import EpihorizonError, QuestionError, explain

cli = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
for commands in (serving.commands, data.commands, quality.commands, computing.commands, plans.commands):
    cli.add_typer(commands)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Regional epidemic forecasts with honest uncertainty."""


def main() -> None:
    """A failure exits 1 with one sentence; wrong usage or an unanswered question exits 2."""
    # Leaving by an exception lets a command cancel the job that it waits for.
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    try:
        cli(prog_name="epihorizon")
    except ValidationError as error:
        _fail(explain(error.errors()), 2)
    except EpihorizonError as error:
        _fail(str(error), 2 if isinstance(error, QuestionError) else 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.", 1)


def _fail(message: str, status: int) -> None:
    print(message, file=sys.stderr)
    sys.exit(status)
