"""How large one import can be."""

from app.domain.errors import TooLargeError
from app.domain.text import _, count

MOST_MEGABYTES = 250
MOST_BYTES = MOST_MEGABYTES * 1_000_000
MOST_FILES = 2_000
MOST_ROWS = 15_000_000
MOST_COLUMNS = 20_000
MOST_VALUES = 30_000_000
MOST_REGIONS = 10_000
MOST_ARCHIVE_NESTING = 3
MOST_JSON_NESTING = 20
# A workbook or a JSON file is held whole while it is converted to rows.
MOST_CONVERSION_MEGABYTES = 2_000
MOST_CONVERSION_SECONDS = 120


def check_size(name: str, size: int) -> None:
    if size > MOST_BYTES:
        message = _("{name}: one import can have {most} MB, packed or unpacked; split it.")
        raise TooLargeError(message.format(name=name, most=MOST_MEGABYTES))


def check_count(name: str, found: int, most: int, things: str) -> None:
    if found > most:
        message = _("{name}: one import can have {most} {things}; split it.")
        raise TooLargeError(message.format(name=name, most=count(most), things=things))
