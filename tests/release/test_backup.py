"""What users stored with a release opens whole, on either database, and keeps its numbers."""

import json
import lzma
import uuid

import httpx
import psycopg
import pytest

from tests.release.answers import csv_figures, page_figures
from tests.release.record import RELEASE, access_to, fetch, restored
from tests.release.site import API, PASSWORD, Installation

RECORDED = json.loads(lzma.decompress((RELEASE / "answers.json.xz").read_bytes()))


@pytest.fixture(scope="module", params=["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def server(request, tmp_path_factory):
    settings = {}
    if request.param == "postgres":
        postgres = request.getfixturevalue("postgres_server")
        name = f"release_{uuid.uuid4().hex}"
        with psycopg.connect(f"{postgres}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        settings["database_url"] = f"{postgres}/{name}"
    with restored(RELEASE, tmp_path_factory.mktemp("restored"), **settings) as client:
        yield client


def differences(recorded, found, place):
    """Where `found` departs from the recorded JSON. An object may have gained fields."""
    if isinstance(recorded, dict) and isinstance(found, dict):
        for name, value in recorded.items():
            if name in found:
                yield from differences(value, found[name], f"{place}.{name}")
            else:
                yield f"{place}.{name} is missing"
    elif isinstance(recorded, list) and isinstance(found, list) and len(recorded) == len(found):
        for index, (old, new) in enumerate(zip(recorded, found, strict=True)):
            yield from differences(old, new, f"{place}[{index}]")
    elif recorded != found:
        yield f"{place} was {recorded!r:.200} and is {found!r:.200}"


def is_within(recorded_row, row):
    """Whether `row` has the recorded numbers in their order, with or without others between them."""
    remaining = iter(row)
    return all(number in remaining for number in recorded_row)


def test_the_backup_holds_every_released_kind_of_job_and_a_failed_one():
    jobs = RECORDED["json"][f"{API}/jobs"]["items"]
    lines = (RELEASE / "surface.txt").read_text().splitlines()
    kinds = {line.removeprefix("schema Kind = ") for line in lines if line.startswith("schema Kind = ")}
    assert {job["kind"] for job in jobs if job["status"] == "done"} == kinds
    assert any(job["error"] for job in jobs)


def test_documents_keep_their_fields_and_values(server):
    changed = []
    for address, recorded in RECORDED["json"].items():
        changed.extend(differences(recorded, fetch(server, address).json(), address))
    assert not changed, "\n".join(changed[:40])


def test_tables_are_the_same_to_the_byte(server):
    found = {address: csv_figures(fetch(server, address).text) for address in RECORDED["csv"]}
    assert found == RECORDED["csv"]


def test_pages_still_show_their_numbers(server):
    lost = []
    for address, recorded in RECORDED["pages"].items():
        shown = page_figures(fetch(server, address).text)
        for part in ("numbers", "curves"):
            if missing := set(recorded[part]) - set(shown[part]):
                lost.append(f"{address} lost the {part} {sorted(missing)}")
        for recorded_row in recorded["rows"]:
            if not any(is_within(recorded_row, row) for row in shown["rows"]):
                lost.append(f"{address} lost the row {recorded_row}")
    assert not lost, "\n".join(lost[:40])


def test_pages_that_gather_stored_results_open(server):
    for address in (
        "/",
        "/regions/north",
        "/regions/tiny",
        "/record/north",
        "/embed/north",
        "/jobs",
        "/feeds",
    ):
        fetch(server, address)
    assert "For the council" in fetch(server, "/comparisons").text
    assert "/map/remove" in fetch(server, "/map").text


def test_passwords_and_the_share_still_open_what_they_did(server):
    with httpx.Client(base_url=server.base_url, trust_env=False) as stranger:
        assert stranger.get(f"{API}/regions").status_code == 401
        assert "Локдаун" in fetch(stranger, access_to(RELEASE)["share"]).text
        for name in ("admin", "analyst", "viewer"):
            signed_in = stranger.post("/sign-in", data={"name": name, "password": PASSWORD})
            assert signed_in.status_code == 303
            assert fetch(stranger, f"{API}/me").json()["role"] == name
            stranger.cookies.clear()


@pytest.mark.slow
def test_the_released_database_opens_in_place(tmp_path):
    """A backup has the layout of the embedded database, so this is an upgrade without a restore."""
    (tmp_path / "epihorizon.sqlite").write_bytes(lzma.decompress((RELEASE / "backup.sqlite.xz").read_bytes()))
    with Installation(tmp_path).serving(access_to(RELEASE)["token"], workers=False) as client:
        for address in (f"{API}/jobs", f"{API}/regions/north/forecasts/latest"):
            assert not list(differences(RECORDED["json"][address], fetch(client, address).json(), address))
