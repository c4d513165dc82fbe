"""The model that a release's docs/models.md printed still runs, added where those docs said to add it."""

import csv
import io
import json
import re
import shutil
from importlib import import_module

import pytest

from tests.release.record import RELEASE
from tests.release.site import Installation
from tests.support import ROOT, csv_of, day, wave

EXAMPLE = (RELEASE / "model_example.txt").read_text()


def copy_with_the_model(folder):
    """A copy of the source, with the declaration in `compartments.py` and the entry in `MODELS`."""
    for package in ("app", "worker", "frontend", "migrations"):
        shutil.copytree(ROOT / package, folder / package)
    declaration, entry = EXAMPLE.split("entry = ")
    declaration = declaration.replace("from app.domain.models import compartment_entry\n", "")
    with (folder / "app/domain/compartments.py").open("a") as file:
        file.write(declaration)
    catalogue = folder / "app/domain/models.py"
    before, after = catalogue.read_text().split("\nMODELS = ")
    after = after.replace("for entry in (", f"for entry in ({entry},", 1)
    catalogue.write_text(f"{before}\nfrom app.domain.compartments import SEPIR\nMODELS = {after}")


def test_the_example_runs_as_printed():
    names = {}
    exec(EXAMPLE, names)
    assert names["entry"].name == "sepir"
    assert names["entry"].compartments is names["SEPIR"]


def test_the_manual_calls_public_all_that_the_example_imports_and_nothing_that_is_missing():
    section = (ROOT / "docs/interfaces.md").read_text().partition("## Public Python names")[2]
    public = {}
    for module, names in re.findall(r"^\| `([\w.]+)` \| (.+) \|$", section, re.MULTILINE):
        public[module] = set(re.findall(r"`(\w+)`", names))
        assert public[module] <= set(dir(import_module(module)))
    for module, names in re.findall(r"^from (\S+) import (.+)$", EXAMPLE, re.MULTILINE):
        assert set(names.split(", ")) <= public[module]


@pytest.mark.slow
def test_the_example_forecasts_and_compares_plans_through_the_command(tmp_path):
    copy_with_the_model(tmp_path / "source")
    site = Installation(tmp_path / "home")
    site.environment |= {"PYTHONPATH": str(tmp_path / "source"), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    (tmp_path / "north.csv").write_bytes(csv_of(cases=wave(90)))
    site.command("import", tmp_path / "north.csv", "--population", 1_000_000)
    options = ["--model", "sepir", "--runs", 200, "--format", "csv"]

    rows = csv.DictReader(io.StringIO(site.command("forecast", "north", *options)))
    medians = [row for row in rows if row["series"] == "cases" and row["quantile"] == "0.5"]
    assert (medians[0]["model"], medians[0]["date"]) == ("sepir", str(day(90)))
    first_week = sum(float(row["value"]) for row in medians[:7])
    assert first_week == pytest.approx(wave(97)[90:].sum(), rel=0.1)

    plans = [{"name": "Lockdown", "measures": [{"kind": "contacts", "reduction": 0.5}]}]
    (tmp_path / "plans.json").write_text(json.dumps({"plans": plans}))
    rows = csv.DictReader(io.StringIO(site.command("compare", "north", tmp_path / "plans.json", *options)))
    differences = {
        (row["plan"], row["outcome"], row["quantile"]): float(row["value"])
        for row in rows
        if row["kind"] == "difference"
    }
    assert differences["Lockdown", "cases", "0.5"] < 0
