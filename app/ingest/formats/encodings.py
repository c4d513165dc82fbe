"""From bytes to text."""

import codecs
import io
import re

from app.domain.errors import UnreadableFileError
from app.domain.text import _

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CYRILLIC = ("cp1251", "cp866", "koi8-r")
_COMMONEST_RUSSIAN_LETTERS = "оеаинтсрвлк"
_PIECE = 1 << 22


def open_text(name: str, content: bytes) -> io.TextIOWrapper:
    """Every kind of line end reads as a line feed."""
    return io.TextIOWrapper(io.BytesIO(content), _encoding(name, content), newline=None)


def _encoding(name: str, content: bytes) -> str:
    start = content[:2000]
    wide = next((encoding for mark, encoding in _MARKS.items() if content.startswith(mark)), None)
    if not wide and start.count(0) > len(start) / 5:
        wide = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if wide:
        if _first_fault(content, wide) is None:
            return wide
    elif len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) < 3 and not start.startswith(b"%PDF"):
        fault = _first_fault(content, "utf-8")
        return "utf-8-sig" if fault is None else _single_byte(name, content, fault)
    raise UnreadableFileError(name, _("this is not a CSV, Excel or JSON file, or it is damaged."))


def _first_fault(content: bytes, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    for start in range(0, len(content), _PIECE):
        try:
            decoder.decode(content[start : start + _PIECE], final=start + _PIECE >= len(content))
        except UnicodeDecodeError as error:
            return start + error.start
    return None


def _single_byte(name: str, content: bytes, fault: int) -> str:
    sample = content[max(fault - 50_000, 0) : fault + 200_000]
    as_unicode = sample.decode(errors="replace")
    broken = as_unicode.count("\ufffd")
    if len(as_unicode) - len(as_unicode.encode("ascii", "ignore")) <= 2 * broken:
        runs = re.findall(rb"[\x80-\x9f\xa1-\xff]+", sample)
        # Russian words are whole runs of high bytes; Western accents stand among plain letters.
        in_words = sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)) / 2
        letters = b"".join(runs)

        def likelihood(encoding: str) -> int:
            text = letters.decode(encoding, "ignore").lower()
            return sum(map(text.count, _COMMONEST_RUSSIAN_LETTERS))

        encoding = max(_CYRILLIC, key=likelihood) if in_words else "cp1252"
        if _first_fault(content, encoding) is None:
            return encoding
    cause = _("the text is damaged here, or in an unusual encoding; save it as CSV UTF-8.")
    raise UnreadableFileError(name, cause, content.count(b"\n", 0, fault) + 1)
