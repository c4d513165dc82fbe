"""A message keeps its code and values through errors, joins and JSON, and outlives a rewording."""

import ast
import copy
import json
import pickle
import shutil
from datetime import date

import numpy as np
import pytest
from babel.messages import Catalog
from markupsafe import Markup
from pydantic import BaseModel

from app.domain import errors, language, message_codes, messages
from app.domain.errors import CannotForecastError, FieldError, UnreadableFileError
from app.domain.language import catalogue, retired_catalogue, speaking
from app.domain.message_codes import REWORDED, code_of
from app.domain.messages import Form
from app.domain.notes import Caveat, Note
from app.domain.series import Series
from app.domain.stored_messages import FOR_STORAGE, StoredMessage
from app.domain.text import _, count, full_date, listed, quoted
from app.domain.wording import legacy_messages
from frontend.translations import update_catalogue
from tests.messages import uncoded_in
from tests.support import ROOT

TOO_MANY = "{series}: {people} is more than the population of {population}; correct it."
TOO_MANY_ENGLISH = "Deaths: 1,200 is more than the population of 1,000; correct it."
TOO_MANY_RUSSIAN = "Смерти: 1\u00a0200 — больше населения (1\u00a0000); исправьте это."
TOO_MANY_REWORDED = "{series}: {people} exceeds the population, {population}."
# As it is stored. This must be readable for good.
TOO_MANY_ROW = """{"error": {
    "text": "Deaths: 1,200 is more than the population of 1,000; correct it.",
    "code": "series-people-is-more-f563e883",
    "values": {
        "series": {"text": "Deaths", "code": "deaths-cab73116", "values": {}},
        "people": {"text": "1,200", "code": "number", "values": {"digits": "1,200"}},
        "population": {"text": "1,000", "code": "number", "values": {"digits": "1,000"}}
    }
}}"""


class Row(BaseModel):
    error: StoredMessage


def too_many(wording=TOO_MANY):
    return _(wording).format(series=Series.DEATHS.label, people=count(1200), population=count(1000))


def stored(message):
    return Row(error=message).model_dump_json(context=FOR_STORAGE)


def read(row, reader):
    with speaking(reader):
        return str(Row.model_validate_json(row).error)


@pytest.mark.parametrize("writer", ["en", "ru"])
def test_a_message_is_stored_alike_whoever_made_it(writer):
    with speaking(writer):
        row = stored(str(CannotForecastError(too_many())))
    assert json.loads(row) == json.loads(TOO_MANY_ROW)


def test_a_row_is_worded_for_its_reader_and_is_plain_english_for_programs(no_matching):
    assert read(TOO_MANY_ROW, "ru") == TOO_MANY_RUSSIAN
    assert read(TOO_MANY_ROW, "en") == TOO_MANY_ENGLISH
    assert json.loads(Row.model_validate_json(TOO_MANY_ROW).model_dump_json()) == {"error": TOO_MANY_ENGLISH}
    assert Row.model_json_schema(mode="serialization")["properties"]["error"]["type"] == "string"


def test_a_row_without_a_code_is_matched_by_its_english_even_when_stored_again():
    old_row = json.dumps({"error": TOO_MANY_ENGLISH})
    carried_on = Row.model_validate_json(old_row).model_dump_json(context=FOR_STORAGE)
    assert read(old_row, "ru") == read(carried_on, "ru") == TOO_MANY_RUSSIAN


@pytest.mark.parametrize("name", ["Deaths", "1,200.5", "3 May 2021", "{series}", "[n:a|b|c]", "a” or “Cases"])
def test_a_users_text_stays_text(name, no_matching):
    cause = _("Matched by name: {names}.").format(names=listed([name]))
    row = stored(str(UnreadableFileError(name, cause, line=3)))
    assert read(row, "ru") == f"{name}, строка 3: Сопоставлены по названию: «{name}»."


def test_dates_plurals_and_joins_are_worded_from_their_values(no_matching):
    note = Note(code=Caveat.REPORTS_END_EARLY, series=Series.CASES, values={"days": 21})
    message = quoted("x") + ": " + Series.DEATHS.label.lower() + ", " + full_date(date(2021, 5, 3))
    assert read(stored(message), "ru") == "«x»: смерти, 3 мая 2021"
    assert "21 день" in read(stored(note.text), "ru")


def test_a_notes_values_keep_their_codes(no_matching):
    values = {"count": 2, "dates": full_date(date(2021, 5, 3))}
    note = Note(code=Caveat.EXCLUDED, series=Series.CASES, values=values)
    assert note.model_dump(mode="json")["values"] == {"count": 2, "dates": "3 May 2021"}
    with speaking("ru"):
        assert (
            "(2, 3 мая 2021)" in Note.model_validate(note.model_dump(mode="json", context=FOR_STORAGE)).text
        )


def test_a_validators_message_keeps_its_code(no_matching):
    problem = {"loc": ("body", "people"), "type": "value_error", "ctx": {"error": ValueError(too_many())}}
    assert read(stored(str(FieldError.of([problem]))), "ru") == "people: с" + TOO_MANY_RUSSIAN[1:]


@pytest.mark.parametrize("value", [np.int64(7), np.float32(0.5), float("nan"), date(2021, 5, 3), None])
def test_any_value_is_stored_as_strict_json(value):
    row = Row(error=_("There is no job {number}.").format(number=value))
    assert str(value) in json.dumps(
        row.model_dump(mode="json", context=FOR_STORAGE)["error"], allow_nan=False
    )


@pytest.mark.parametrize("change", [{"code": "of-a-later-release"}, {"values": {"series": "x"}}])
def test_the_english_stands_in_for_a_code_that_cannot_be_worded(change, no_matching):
    row = {"error": json.loads(TOO_MANY_ROW)["error"] | change}
    assert read(json.dumps(row), "ru") == TOO_MANY_ENGLISH


def test_copies_keep_the_code_and_markup_escapes_a_message():
    for message in (pickle.loads(pickle.dumps(too_many())), copy.deepcopy(too_many())):
        assert json.loads(stored(message)) == json.loads(TOO_MANY_ROW)
    assert quoted("<b>") + Markup("<br>") == Markup("“&lt;b&gt;”<br>")


@pytest.fixture
def reword(tmp_path, monkeypatch):
    """Does what `make messages` would after the source has changed, on a copy of the catalogue."""
    path = tmp_path / "translations" / "ru.po"
    path.parent.mkdir()
    shutil.copy(ROOT / "frontend" / "translations" / "ru.po", path)
    monkeypatch.setattr(language, "files", lambda _package: tmp_path)

    def forget():
        for module in (language, message_codes, messages, legacy_messages):
            for cached in vars(module).values():
                getattr(cached, "cache_clear", lambda: None)()

    def reworded(wording, russian):
        source = Catalog()
        source.add(wording)
        update_catalogue(path, source)
        untranslated = f'msgid "{wording}"\nmsgstr ""'
        path.write_text(
            path.read_text("utf-8").replace(untranslated, f'{untranslated[:-1]}{russian}"'), "utf-8"
        )
        forget()

    yield reworded
    monkeypatch.undo()
    forget()


def test_stored_rows_outlive_two_rewordings(reword):
    reword(TOO_MANY_REWORDED, "{series}: {people} > {population}")
    second_row = stored(too_many(TOO_MANY_REWORDED))
    reword("{series}: too many.", "{series}: много.")
    assert TOO_MANY not in catalogue("ru")
    assert read(TOO_MANY_ROW, "ru") == TOO_MANY_RUSSIAN
    assert read(json.dumps({"error": TOO_MANY_ENGLISH}), "ru") == TOO_MANY_RUSSIAN
    assert read(second_row, "ru") == "Смерти: 1\u00a0200 > 1\u00a0000"


def test_a_reworded_sentence_can_keep_its_code(reword, monkeypatch):
    monkeypatch.setitem(REWORDED, TOO_MANY_REWORDED, code_of(TOO_MANY))
    reword(TOO_MANY_REWORDED, "{series}: {people} > {population}")
    assert too_many(TOO_MANY_REWORDED).code == json.loads(TOO_MANY_ROW)["error"]["code"]
    assert read(TOO_MANY_ROW, "ru") == "Смерти: 1\u00a0200 > 1\u00a0000"


def test_a_wording_that_comes_back_gets_its_translation_back(reword):
    reword(TOO_MANY_REWORDED, "")
    reword(TOO_MANY, "")
    assert "больше населения" in catalogue("ru")[TOO_MANY][0]
    assert TOO_MANY not in retired_catalogue("ru")


def test_no_two_wordings_share_a_code():
    wordings = (catalogue("ru") | retired_catalogue("ru")).keys() - REWORDED.keys()
    codes = {*map(code_of, wordings), *Form}
    assert len(codes) == len(wordings) + len(Form)
    assert set(REWORDED.values()) <= codes
    assert REWORDED.keys() <= catalogue("ru").keys()


def test_the_search_for_uncoded_english_finds_it():
    flattened = _("The region {name} has no forecast yet. {reason}").format(name="x", reason=f"{too_many()}")
    assert uncoded_in(json.loads(TOO_MANY_ROW)) == []
    assert uncoded_in({"a_new_field": [TOO_MANY_ENGLISH, "north", "North Karelia"]}) == [TOO_MANY_ENGLISH]
    assert uncoded_in(json.loads(stored(f"{too_many()}"))) == [TOO_MANY_ENGLISH]
    assert uncoded_in(json.loads(stored(flattened))) == [TOO_MANY_ENGLISH]


ERRORS = {name for name in vars(errors) if name.endswith("Error")} | {"FetchError"}
MAKE_MESSAGES = {"_", "quoted", "listed", "count", "rough", "full_date", "day_and_month", "line_in_words"}


def called(node):
    return isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", None))


def is_plain_text(node):
    """A literal, an f-string, or the result of `"...".join`."""
    if called(node) == "join":
        return isinstance(node.func.value, ast.Constant)
    return isinstance(node, ast.JoinedStr | ast.Constant)


def loses_a_code(node):
    if called(node) in ERRORS - {"UnreadableFileError"}:
        return any(map(is_plain_text, node.args[:1]))
    if called(node) == "Note":
        return any(isinstance(part, ast.JoinedStr) or called(part) == "join" for part in ast.walk(node))
    if called(node) in ("strip", "rstrip", "capitalize", "removesuffix"):
        return called(node.func.value) == "format"
    return is_plain_text(node) and any(called(part) in MAKE_MESSAGES for part in ast.walk(node))


@pytest.mark.parametrize(
    ("line", "loses"),
    [
        ('raise CannotForecastError(f"{label}: {reason}")', True),
        ('raise InvalidError("Too short.")', True),
        ('", ".join(full_date(day) for day in days)', True),
        ('name = f"{column} ({quoted(header)})"', True),
        ('Note(code=code, values={"level": f"{level:.1f}"})', True),
        ("text.format(why=why).strip()", True),
        ('raise InvalidError(label + ": " + _("Too short."))', False),
    ],
)
def test_the_search_for_lost_codes_finds_them(line, loses):
    assert any(map(loses_a_code, ast.walk(ast.parse(line)))) is loses


def test_jobs_and_imports_never_flatten_a_message():
    """Covers the errors that no other test provokes. Use `joined` or `+` instead."""
    places = []
    for path in [*(ROOT / "worker").rglob("*.py"), *(ROOT / "app" / "ingest").rglob("*.py")]:
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        places += [f"{path.relative_to(ROOT)}:{node.lineno}" for node in filter(loses_a_code, nodes)]
    assert places == []
