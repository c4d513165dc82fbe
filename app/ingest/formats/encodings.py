"""From bytes to text: Unicode, or the single-byte encodings of Russian and Western European Windows."""

import codecs
import io
import re

from app.domain.errors import UnreadableFileError
from app.domain.text import _

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CYRILLIC_ENCODINGS = ("cp1251", "cp866", "koi8-r")
_WESTERN_ENCODING = "cp1252"
_COMMONEST_RUSSIAN_LETTERS = "оеаинтсрвлк"
_CHUNK_BYTES = 1 << 22

# The following are assumptions.
_START_BYTES = 2_000  # show whether a file is text, and how wide its characters are
_MIN_ZEROS_OF_UTF16 = 0.2  # as a share of the bytes; digits and Latin letters give a half
_MIN_CONTROL_BYTES_OF_BINARY = 3
_MIN_WORD_LETTERS = 3
# The sample around the first byte that is not UTF-8, from which the encoding is judged.
_BYTES_BEFORE_FAULT = 50_000
_BYTES_AFTER_FAULT = 200_000


def open_text(name: str, content: bytes) -> io.TextIOWrapper:
    """A file's content as a stream of text, in which every kind of line end reads as a line feed."""
    return io.TextIOWrapper(io.BytesIO(content), _encoding(name, content), newline=None)


def _encoding(name: str, content: bytes) -> str:
    start = content[:_START_BYTES]
    if wide := _wide_encoding(start):
        if _first_fault(content, wide) is None:
            return wide
    elif not _is_binary(start):
        fault = _first_fault(content, "utf-8")
        return "utf-8-sig" if fault is None else _single_byte_encoding(name, content, fault)
    raise UnreadableFileError(name, _("this is not a CSV, Excel or JSON file, or it is damaged."))


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte order mark or the many zero bytes show it."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if start.count(0) <= _MIN_ZEROS_OF_UTF16 * len(start):
        return None
    zeros_come_second = start[1::2].count(0) > start[::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def _is_binary(start: bytes) -> bool:
    control_bytes = re.findall(rb"[\x01-\x08\x0e-\x19]", start)
    return len(control_bytes) >= _MIN_CONTROL_BYTES_OF_BINARY or start.startswith(b"%PDF")


def _first_fault(content: bytes, encoding: str) -> int | None:
    """The position of the first byte that the encoding cannot read, or None."""
    decoder = codecs.getincrementaldecoder(encoding)()
    for start in range(0, len(content), _CHUNK_BYTES):
        end = start + _CHUNK_BYTES
        try:
            decoder.decode(content[start:end], final=end >= len(content))
        except UnicodeDecodeError as error:
            return start + error.start
    return None


def _single_byte_encoding(name: str, content: bytes, fault: int) -> str:
    """The encoding of a file that stops being UTF-8 at the position `fault`."""
    sample = content[max(fault - _BYTES_BEFORE_FAULT, 0) : fault + _BYTES_AFTER_FAULT]
    if not _is_damaged_utf8(sample):
        encoding = _likeliest_encoding(sample)
        if _first_fault(content, encoding) is None:
            return encoding
    cause = _("the text is damaged here, or in an unusual encoding; save it as CSV UTF-8.")
    raise UnreadableFileError(name, cause, content.count(b"\n", 0, fault) + 1)


def _is_damaged_utf8(sample: bytes) -> bool:
    """Whether most of the characters beyond ASCII are sound UTF-8, which other encodings hardly ever give."""
    text = sample.decode(errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    broken = text.count("\ufffd")
    return broken < beyond_ascii / 2


def _likeliest_encoding(sample: bytes) -> str:
    # Russian words are whole runs of high bytes; Western accents stand among plain letters.
    runs = re.findall(rb"[\x80-\x9f\xa1-\xff]+", sample)
    high_bytes = b"".join(runs)
    bytes_in_words = sum(len(run) for run in runs if len(run) >= _MIN_WORD_LETTERS)
    if bytes_in_words <= len(high_bytes) / 2:
        return _WESTERN_ENCODING

    def common_letters(encoding: str) -> int:
        text = high_bytes.decode(encoding, "ignore").lower()
        return sum(text.count(letter) for letter in _COMMONEST_RUSSIAN_LETTERS)

    return max(_CYRILLIC_ENCODINGS, key=common_letters)
