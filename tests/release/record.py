"""Records a release's surface, and what it answers about its own backup.

It is run once, in a checkout of that release (see `make_backup`). Recording again with later code would
hold nothing.
"""

import json
import lzma
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.release.answers import csv_figures, page_figures
from tests.release.site import API, Installation
from tests.release.surface import surface

RELEASE = Path(__file__).with_name("0.1.0")
LISTS = """
    me regions imports jobs feeds shares forecasts backtests comparisons comparisons/saved groups chains games
    households fits identifiability regions/north/observations regions/north/forecasts/latest
"""


@contextmanager
def restored(release, home, **settings):
    """A client of a server that was restored from the release's backup, and that runs no jobs."""
    backup = home / "released.sqlite"
    backup.write_bytes(lzma.decompress((release / "backup.sqlite.xz").read_bytes()))
    site = Installation(home, **settings)
    site.command("restore", backup)
    with site.serving(access_to(release)["token"], workers=False) as client:
        yield client


def access_to(release):
    return json.loads((release / "access.json").read_text())


def fetch(client, address):
    response = client.get(address)
    assert response.status_code == 200, f"{address}: {response.status_code} {response.text[:300]}"
    return response


def table_addresses(result_url, document):
    """Every CSV of one result, found in the OpenAPI document."""
    folder = result_url.rpartition("/")[0]
    for path, operations in document["paths"].items():
        if not path.startswith(f"{folder}/{{id}}") or "get" not in operations:
            continue
        operation = operations["get"]
        if "text/csv" not in operation["responses"]["200"]["content"]:
            continue
        parameters = {parameter["name"]: parameter["schema"] for parameter in operation["parameters"]}
        address = path.replace(f"{folder}/{{id}}", result_url)
        address += "?format=csv" if "format" in parameters else "?"
        yield address
        for name in parameters.keys() - {"format"}:
            for choice in parameters[name].get("enum", ()):
                yield f"{address}&{name}={choice}"


def answers_of(client, share):
    document = fetch(client, "/openapi.json").json()
    documents = [f"{API}/{path}" for path in LISTS.split()]
    tables = [f"{API}/export"]
    pages = [share]
    for version in fetch(client, f"{API}/imports").json()["items"]:
        pages.append(f"/imports/{version['id']}")
    for job in fetch(client, f"{API}/jobs").json()["items"]:
        if job["status"] != "done":
            continue
        page = job["result_url"].removeprefix(API)
        documents.append(job["result_url"])
        tables.extend(table_addresses(job["result_url"], document))
        # A data check has no page of its own: its address leads to the region's newest check.
        if job["kind"] != "quality":
            pages.append(page)
        if job["kind"] == "comparison":
            documents.append(f"{job['result_url']}/plans")
            pages.append(f"{page}/briefing")
    return {
        "json": {address: fetch(client, address).json() for address in documents},
        "csv": {address: csv_figures(fetch(client, address).text) for address in tables},
        "pages": {address: page_figures(fetch(client, address).text) for address in pages},
    }


def record(release, home):
    (release / "surface.txt").write_text("\n".join(sorted(surface(home / "empty"))) + "\n")
    with restored(release, home) as client:
        answers = answers_of(client, access_to(release)["share"])
    (release / "answers.json.xz").write_bytes(lzma.compress(json.dumps(answers).encode()))


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        record(Path(sys.argv[1]), Path(scratch))
