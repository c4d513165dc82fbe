"""Makes a synthetic installation through the command and REST, and writes its backup.

Run it once in a checkout of a release, then `record` beside it:

    python -m tests.release.make_backup tests/release/0.1.0
    python -m tests.release.record tests/release/0.1.0
"""

import json
import lzma
import re
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.chain_waves import slowing
from tests.release.site import API, PASSWORD, Installation
from tests.support import csv_of, day, wave

LOCKDOWN = {
    "name": "Локдаун",
    "measures": [{"kind": "contacts", "reduction": [0.3, 0.5], "price_per_day": 2.5}],
}
SQUARE = {"type": "Polygon", "coordinates": [[[80, 54], [84, 54], [84, 57], [80, 57], [80, 54]]]}


def north(days):
    cases = wave(days) // 4
    cases[40] *= 30  # a dump, for the data check to find
    return csv_of(cases=cases, deaths=wave(days) // 90, recoveries=wave(days, 1) // 5, icu=cases * 0 + 9)


def send(client, method, path, **request):
    response = client.request(method, f"{API}/{path}", **request)
    assert response.is_success, response.text
    return response


def upload(client, region, content, **options):
    files = {"file": (f"{region}.csv", content)}
    return send(client, "POST", "imports", files=files, data={"region": region, **options})


def wait_for_workers(client):
    while any(
        send(client, "GET", f"jobs?status={status}").json()["total"] for status in ("queued", "running")
    ):
        time.sleep(0.3)


def run(client, path, **request):
    """The number of the finished run."""
    number = send(client, "POST", path, **request).json()["id"]
    wait_for_workers(client)
    job = send(client, "GET", f"jobs/{number}").json()
    assert job["status"] == "done", job["error"]
    print(job["result_url"], flush=True)
    return number


def import_regions(client):
    upload(client, "north", north(80), population=20_000, name="Север")
    capacity = {"series": "icu", "start": str(day(0)), "places": 10}
    send(client, "PATCH", "regions/north", json={"capacities": [capacity]})
    # Too short to forecast, so its job fails.
    upload(client, "tiny", csv_of(cases=[5] * 5), population=1_000)
    for region, checkpoints in (("south", (10, 16, 25, 40)), ("east", (30, 42, 60, 90))):
        upload(client, region, csv_of(cases=slowing(*checkpoints, days=100).round()), population=10**8)
    wait_for_workers(client)
    upload(client, "tiny", csv_of(cases=[7] * 6))
    mistake = max(version["id"] for version in send(client, "GET", "imports").json()["items"])
    send(client, "POST", f"imports/{mistake}/withdraw")
    upload(client, "north", north(90))
    outline = json.dumps({"features": [{"properties": {"name": "north"}, "geometry": SQUARE}]})
    assert not client.post("/map", files={"file": ("map.json", outline)}).is_error
    wait_for_workers(client)


def run_forecasts(client):
    few = {"region": "north", "runs": 20, "horizon": 14}
    replay = run(client, "forecasts", json=few | {"as_of": str(day(70))})
    run(client, "forecasts", json=few | {"model": "agents"})
    origins = {"from": str(day(70)), "to": str(day(70))}
    run(client, "backtests", json={"regions": ["north"], "runs": 20, "horizon": 14} | origins)
    run(client, "records", json={"region": "north"})
    run(client, "groups", json={"name": "Together", "regions": ["south", "east"], "runs": 20})
    theirs = send(client, "GET", f"hubverse?forecast={replay}").content
    run(client, "contests", files={"file": ("2021-03-20-neighbours.csv", theirs)})
    client.get("/quality/north")
    wait_for_workers(client)


def run_plans(client):
    """Returns the address at which the comparison is shared."""
    plans = {"region": "north", "runs": 20, "horizon": 21, "plans": [LOCKDOWN]}
    comparison = run(client, "comparisons", json=plans)
    send(client, "PUT", f"comparisons/saved/{comparison}", json={"name": "For the council"})
    run(client, "comparisons/timings", json=plans)
    run(client, "comparisons/searches", json=plans | {"limit": {}})
    share = send(client, "POST", f"comparisons/{comparison}/shares", json={"label": "For the mayor"})
    return re.search("/shared/.*", share.json()["url"])[0]


def run_laboratory(client):
    here = {"region": "north"}
    run(client, "chains/timelines", json={"region": "east", "as_of": str(day(50))})
    run(client, "chains", json={"region": "east", "as_of": str(day(50))})
    small = {"days": 30, "cells": 12}
    run(client, "games", json=here | small)
    run(client, "games/sweeps", json=small)
    run(client, "games/fits", json=here | {"start": str(day(45)), "days": 30})
    run(client, "households", json={"years": 1, "paths": [{"name": "Steady", "rates": [0.075]}]})
    race = {"model": "sir", "optimisers": ["multistart", "annealing"], "evaluations": 300}
    run(client, "races", json=here | race)
    run(client, "identifiability", json=here | {"model": "sir", "thorough": True, "refits": 40})
    run(client, "fits", json=here | {"model": "seir-hcd"})
    fit = run(client, "fits", json=here | {"model": "seir-d", "days": 70, "fixed": {"kappa": 0.3}})
    send(client, "PUT", f"fits/{fit}/adoption")
    wait_for_workers(client)


def make(folder, home):
    site = Installation(home)
    for name, role in (("admin", "admin"), ("analyst", "analyst"), ("viewer", "viewer")):
        site.command("accounts", "add", name, "--role", role, "--password-stdin", typed=PASSWORD)
    token = site.command("accounts", "token", "admin").strip()
    with site.serving(token, workers=True) as client:
        import_regions(client)
        run_forecasts(client)
        share = run_plans(client)
        run_laboratory(client)
        send(client, "POST", "feeds", json={"folder": "daily"})
    backup = home / "backup.sqlite"
    site.command("backup", backup)
    folder.mkdir(exist_ok=True)
    (folder / "backup.sqlite.xz").write_bytes(lzma.compress(backup.read_bytes()))
    # They open this synthetic backup and nothing else.
    (folder / "access.json").write_text(json.dumps({"token": token, "share": share}, indent=2) + "\n")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        make(Path(sys.argv[1]), Path(scratch))
