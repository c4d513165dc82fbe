"""JSON of any usual build, as flat records."""

import json
import re
from typing import Any

from app.domain.errors import TooLargeError, UnreadableFileError
from app.domain.intake.limits import MAX_JSON_NESTING
from app.domain.text import _, quoted
from app.ingest.formats.encodings import open_text

Record = dict[str, Any]

# Keys that only hold the table or some of a record's fields, and name neither a region nor a series.
_WRAPPERS = re.compile(
    r"data|records?|results?|rows|items|values|features|attributes|properties|fields|timeline|history|body"
    r"|series|observations|regions|countries|данные",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}.*|\d{4}-?W\d\d|\d{13}")


def json_rows(name: str, content: bytes) -> list[list[Any]]:
    """A header, then a row for each record."""

    def unique(pairs: list[tuple[str, Any]]) -> Record:
        record = dict(pairs)
        if len(record) < len(pairs) and (twice := [key for key, value in pairs if record[key] != value]):
            raise UnreadableFileError(name, _("the key {key} is there twice.").format(key=quoted(twice[0])))
        return record

    # Comment lines and a code fence are blanked, so that lines keep their numbers.
    text = re.sub(r"(?m)^[ \t]*(//|```).*", "", open_text(name, content).read())
    decoder, documents, position = json.JSONDecoder(object_pairs_hook=unique), [], 0
    try:
        while start := re.compile(r"\S").search(text, position):
            document, position = decoder.raw_decode(text, start.start())
            documents.append(document)
        records = _records(documents[0] if len(documents) == 1 else documents, "value", 0)
    except json.JSONDecodeError as error:
        cause = _("this is not valid JSON ({detail}); a comma may be missing or spare.")
        raise UnreadableFileError(name, cause.format(detail=error.msg), error.lineno) from None
    except RecursionError:
        message = _("{name}: JSON can be nested {most} deep.")
        raise TooLargeError(message.format(name=name, most=MAX_JSON_NESTING)) from None
    header = list(dict.fromkeys(key for record in records for key in record))
    return [header, *([record.get(key) for key in header] for record in records)]


def _records(node: Any, name: str, depth: int) -> list[Record]:
    if depth > MAX_JSON_NESTING:
        raise RecursionError
    if isinstance(node, list):
        if node and all(isinstance(row, list) for row in node):
            if all(len(row) == 2 and _DATE.fullmatch(str(row[0])) for row in node):
                return [{"date": day, name: value} for day, value in node]
            return _zipped(node[0], node[1:])
        return [
            record for item in node if isinstance(item, dict) for record in _records(item, name, depth + 1)
        ]
    if not isinstance(node, dict):
        return [{name: node}]
    if node and all(map(_DATE.fullmatch, node)):
        return [{"date": key} | one for key, item in node.items() for one in _records(item, name, depth + 1)]
    nested = {key: item for key, item in node.items() if isinstance(item, dict | list)}
    if not nested:
        return [node]
    own = {key: item for key, item in node.items() if key not in nested}
    if rows := _by_column(nested):
        return [own | row for row in rows]
    return _by_key(own, nested, depth)


def _by_column(nested: Record) -> list[Record] | None:
    """The builds that pandas and R write."""
    if isinstance(nested.get("columns"), list) and isinstance(nested.get("data"), list):
        rows = _zipped(nested["columns"], nested["data"])
        index = nested.get("index")
        return [{"index": at} | row for at, row in zip(index, rows, strict=True)] if index else rows
    columns = list(nested.values())
    if all(isinstance(one, dict) and one.keys() == columns[0].keys() for one in columns):
        if not all(key.isdigit() and len(key) < 8 for key in columns[0]):
            return None
        columns = [[one[key] for key in columns[0]] for one in columns]
    flat = all(isinstance(one, list) and one and not isinstance(one[0], dict | list) for one in columns)
    if flat and len(columns) > 1 and len(set(map(len, columns))) == 1:
        return _zipped(list(nested), list(zip(*columns, strict=True)))
    return None


def _by_key(own: Record, nested: Record, depth: int) -> list[Record]:
    """Each key holds further fields of one record, or the records of a region or a series."""
    tables = {key: _records(item, "value", depth + 1) for key, item in nested.items()}
    numbered = all(key.isdigit() for key in nested)
    for key, records in list(tables.items()):
        single = isinstance(nested[key], dict) and len(records) == 1 and not numbered
        if not records:
            del tables[key]
        elif single and ("date" not in records[0] or ("date" not in own and _WRAPPERS.fullmatch(key))):
            prefix = "" if _WRAPPERS.fullmatch(key) else f"{key} "
            own |= {prefix + field: value for field, value in tables.pop(key)[0].items()}
    wrapped = [key for key in tables if _WRAPPERS.fullmatch(key)]
    if wrapped:
        return [own | record for record in max((tables[key] for key in wrapped), key=len)]
    if numbered and all(len(records) == 1 for records in tables.values()):
        return [own | records[0] for records in tables.values()]
    return [
        own | {f"key {depth + 1}": key} | record for key, records in tables.items() for record in records
    ] or [own]


def _zipped(header: list[Any], rows: list[Any]) -> list[Record]:
    names = list(map(str, header))
    return [row if isinstance(row, dict) else dict(zip(names, row, strict=True)) for row in rows]
