"""Finds text that was stored, or is about to be, without its code."""

import re

from app.domain.language import speaking
from app.domain.messages import Form, Message
from app.domain.stored_messages import to_record
from app.domain.wording.legacy_messages import translate_stored


def is_our_english(text):
    """Several English words that the catalogue knows, so not a name, a code or a number."""
    if not re.search("[A-Za-z] [A-Za-z0-9]", text):
        return False
    with speaking("ru"):
        return re.findall("[A-Za-z]+", translate_stored(text)) != re.findall("[A-Za-z]+", text)


def uncoded_in(stored):
    """The English that a piece of stored JSON holds without a code."""
    if isinstance(stored, str):
        return [stored] if is_our_english(stored) else []
    if isinstance(stored, dict):
        if stored.get("code") == "":
            return [stored["text"]]
        # Beside a code, `text` is the English for programs. Quoted and verbatim text is a user's.
        if "code" in stored and "values" in stored:
            users = stored["code"] == Form.VERBATIM or stored["values"].keys() == {"text"}
            return [] if users and isinstance(stored["values"]["text"], str) else uncoded_in(stored["values"])
        stored = list(stored.values())
    found = []
    for part in stored if isinstance(stored, list) else ():
        found += uncoded_in(part)
    return found


def assert_coded(messages):
    for message in filter(None, messages):
        assert isinstance(message, Message), f"no code: {message}"
        assert uncoded_in(to_record(message)) == [], message
