"""A message in a table takes two columns: NAME holds its English, and NAME_coded its code and values."""

from collections.abc import Mapping
from typing import Any

from app.domain.messages import Message
from app.domain.stored_messages import to_record

CODED_SUFFIX = "_coded"


def message_columns(name: str, message: str | None) -> dict[str, Any]:
    """The values of both columns, for an insert or an update."""
    if isinstance(message, Message):
        return {name: message.english, name + CODED_SUFFIX: to_record(message)}
    return {name: message, name + CODED_SUFFIX: None}


def with_messages(row: Mapping[Any, Any]) -> dict[str, Any]:
    """A row's fields, with each message's code and values in place of its English where it has them."""
    fields = dict(row)
    for column, record in row.items():
        if column.endswith(CODED_SUFFIX) and record:
            fields[column.removesuffix(CODED_SUFFIX)] = record
    return fields
