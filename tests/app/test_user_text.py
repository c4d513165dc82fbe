"""Markup, formulas and quotes in what users name stay text, wherever they come out."""

import csv
import io
import re

import openpyxl
import pytest

from app.services.context import Context
from app.settings import Settings
from tests.support import client_of, csv_of, wave, work

TEXT = "=1+2\"'><mark>{{7*7}}%s</script>"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    context = Context.open(Settings(home=tmp_path_factory.mktemp("home")))
    client, asked = client_of(context), {"region": TEXT, "name": TEXT, "population": 10**6}
    stored = client.post(
        "/api/v1/imports", files={"file": (f"{TEXT}.csv", csv_of(cases=wave(60)))}, data=asked
    )
    assert stored.status_code == 201
    plan = {"name": TEXT, "measures": [{"kind": "contacts", "reduction": 0.5}]}
    client.post("/api/v1/comparisons", json={"region": TEXT, "runs": 20, "plans": [plan]})
    work(context)
    client.put("/api/v1/comparisons/saved/2", json={"name": TEXT})
    return client


PAGES = "/ /forecasts/1 /comparisons /comparisons/2 /comparisons/2/briefing /import /imports/1 /jobs /audit"


@pytest.mark.parametrize("path", PAGES.split())
def test_pages_and_charts(client, path):
    page = client.get(path).text
    assert "&lt;mark&gt;{{7*7}}%s" in page
    assert "<mark>" not in page
    # Plotly reads markup in names, once the page's JSON is parsed.
    for figure in re.findall(r'<script type="application/json">(.*?)</script>', page):
        assert "\\u003cmark" not in figure


@pytest.mark.parametrize("path", ["forecasts/1", "forecasts/latest", "comparisons/2", "export"])
def test_tables_and_their_headers(client, path):
    as_csv, as_excel = (client.get(f"/api/v1/{path}?format={format}") for format in ("csv", "xlsx"))
    assert {cell for row in csv.reader(io.StringIO(as_csv.text)) for cell in row if TEXT in cell} == {
        f"'{TEXT}"
    }
    sheet = openpyxl.load_workbook(io.BytesIO(as_excel.content), read_only=True).active
    assert {cell.data_type for row in sheet.iter_rows(max_row=400) for cell in row if cell.value == TEXT} == {
        "s"
    }
    assert re.fullmatch(r'attachment; filename="[\w-]+\.csv"', as_csv.headers["content-disposition"])
