"""How messages are stored: as their code and values, beside the English that programs are given.

    {"text": "There is no job 7.", "code": "there-is-no-job-...", "values": {"number": 7}}

Rows of release 0.1 hold the English alone, as a plain string.
"""

from collections.abc import Mapping
from math import isfinite
from numbers import Integral, Real
from typing import Annotated, Any

from pydantic import GetCoreSchemaHandler, SerializationInfo
from pydantic_core import CoreSchema, PydanticSerializationUnexpectedValue, core_schema

from app.domain.messages import Form, Message, formed
from app.domain.wording.legacy_messages import translate_stored

# Give this as the `context` of `model_dump` to write to the database. Other dumps hold plain text.
FOR_STORAGE = {"keep_codes": True}


class UncodedMessage(Message):
    """English that was stored without a code, and can only be translated by recognising its wording."""

    @staticmethod
    def _translation(english: str, code: str, values: Mapping[str, Any]) -> str:
        return translate_stored(english)


def verbatim(text: str) -> str:
    """Text that is the same in every language, such as a name, for a field that may also hold a message."""
    return formed(Form.VERBATIM, text=text)


def to_record(value: object) -> Any:
    """A message, or one of its values, as JSON."""
    if isinstance(value, Message):
        values = {name: to_record(inner) for name, inner in value.values.items()}
        return {"text": value.english, "code": value.code, "values": values}
    if isinstance(value, list):
        return [to_record(part) for part in value]
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and isfinite(value):
        return float(value)
    # An error gives its message.
    text = str(value)
    return to_record(text) if isinstance(text, Message) else text


def from_record(record: Any) -> Any:
    """The message, or the value, that `to_record` made this from."""
    if isinstance(record, list):
        return [from_record(part) for part in record]
    if not isinstance(record, dict):
        return record
    values = {name: from_record(inner) for name, inner in record["values"].items()}
    kind = Message if record["code"] else UncodedMessage
    return kind(record["text"], record["code"], values)


def _read(stored: object) -> str:
    if isinstance(stored, Message):
        return stored
    if isinstance(stored, str):
        return UncodedMessage(stored, "", {}) if stored else ""
    if isinstance(stored, dict) and stored.keys() == {"text", "code", "values"}:
        message: Message = from_record(stored)
        return message
    raise ValueError("it must be text")


def _written(message: object, dump: SerializationInfo) -> Any:
    if not isinstance(message, str):
        raise PydanticSerializationUnexpectedValue("expected text")  # it belongs to another part of a union
    return to_record(message) if dump.context == FOR_STORAGE else str(message)


class _KeepsCode:
    def __get_pydantic_core_schema__(self, _source: Any, _handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            _read,
            serialization=core_schema.plain_serializer_function_ser_schema(
                _written, info_arg=True, when_used="json"
            ),
        )

    def __get_pydantic_json_schema__(self, _schema: Any, _handler: Any) -> dict[str, Any]:
        return {"type": "string"}


# A model's field that holds a message. REST and the command show it as a string.
StoredMessage = Annotated[str, _KeepsCode()]
