"""Prints each paper's figures beside the recomputed ones, as the tables of docs/papers.md.

Exits 1 if a difference is unexplained or a part's data cannot be read; the other parts are still printed.
"""

import argparse
import pkgutil
import sys
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path

from app.domain.errors import CannotForecastError
from benchmarks import reproduce

PARTS = sorted(one.name for one in pkgutil.iter_modules(reproduce.__path__) if not one.name.startswith("_"))


def table(rows: Iterable[Sequence[str]]) -> str:
    lines = [("Result", "Printed", "Recomputed", "Why they differ"), ("---",) * 4, *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reproduce", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds jhu/, regional/ and russia/")
    parser.add_argument("--only", action="append", choices=PARTS, help="this part; can be repeated")
    options = parser.parse_args(arguments)
    if not options.data.is_dir():
        parser.error(f"{options.data} is no folder; docs/papers.md lists the files that are needed")
    problems = []
    for name in options.only or PARTS:
        part = import_module(f"{reproduce.__name__}.{name}")
        try:
            rows = part.rows(options.data)
        except FileNotFoundError as error:
            problems.append(f"{part.TITLE}: the file {error.filename} is missing.")
        except (CannotForecastError, LookupError, ValueError) as error:
            problems.append(f"{part.TITLE}: the files do not hold the expected data ({error}).")
        else:
            print(f"### {part.TITLE}", table(rows), "", sep="\n\n", end="", flush=True)
            problems += [f"Unexplained: {row[0]}." for row in rows if row[3] == reproduce.UNEXPLAINED]
    for problem in problems:
        print(problem, file=sys.stderr)
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
