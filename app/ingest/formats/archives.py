"""Takes files out of gzip and zip archives, within the limits."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from lzma import LZMAError
from pathlib import PurePosixPath
from typing import IO

from app.domain.errors import TooLargeError, UnreadableFileError
from app.domain.intake.imports import Upload
from app.domain.intake.limits import MAX_ARCHIVE_NESTING, MAX_FILES, check_count, check_size
from app.domain.text import _, listed

ZIP, GZIP, OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_TABLES = (".csv", ".tsv", ".tab", ".txt", ".json", ".jsonl", ".xlsx", ".xlsm", ".xls", ".ods", ".gz", ".zip")
_PAPERWORK = ("readme", "licen", "citation", "datapackage", "metadata")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def holds_data(path: str) -> bool:
    """By its name, among the files of an archive or a folder."""
    name = PurePosixPath(path.casefold()).name
    return name.endswith(_TABLES) and not name.startswith((".", "~$", *_PAPERWORK))


class Unpacker:
    """Counts the files and bytes of one import."""

    def __init__(self, warnings: list[str]) -> None:
        self._warnings, self._size, self._files = warnings, 0, 0

    def unpack(self, uploads: Sequence[Upload]) -> list[Upload]:
        check_size(uploads[0].name, sum(len(upload.content) for upload in uploads))
        return [member for upload in uploads for member in self._members(upload, 0)]

    def _members(self, upload: Upload, depth: int) -> Iterator[Upload]:
        self._files += 1
        check_count(upload.name, self._files, MAX_FILES, _("files"))
        if not depth and not upload.content.startswith((ZIP, GZIP)):
            self._count(upload.name, len(upload.content))
        try:
            inner = self._opened(upload)
        except (zipfile.BadZipFile, zlib.error, LZMAError, EOFError, OSError, ValueError):
            raise UnreadableFileError(upload.name, _("the file is damaged or cut short.")) from None
        except RuntimeError:
            cause = _("the archive has a password or an unusual packing; unpack it first.")
            raise UnreadableFileError(upload.name, cause) from None
        if inner is None:
            yield upload
        elif depth >= MAX_ARCHIVE_NESTING:
            message = _("{name}: archives can be nested {most} deep; unpack it.")
            raise TooLargeError(message.format(name=upload.name, most=MAX_ARCHIVE_NESTING))
        for member in inner or ():
            yield from self._members(member, depth + 1)

    def _opened(self, upload: Upload) -> list[Upload] | None:
        """None if it is no archive."""
        if upload.content.startswith(GZIP):
            name = upload.name[:-3] if upload.name.casefold().endswith(".gz") else upload.name
            return [self._read(name, lambda: gzip.GzipFile(fileobj=io.BytesIO(upload.content)))]
        if not upload.content.startswith(ZIP):
            return None
        # The library would build its whole list of entries before they could be counted.
        check_count(upload.name, upload.content.count(b"PK\x01\x02"), MAX_FILES, _("files"))
        archive = zipfile.ZipFile(io.BytesIO(upload.content))
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        check_size(upload.name, self._size + sum(entry.file_size for entry in entries))
        if _WORKBOOK_PARTS & set(archive.namelist()):
            self._count(upload.name, sum(entry.file_size for entry in entries))
            return None
        wanted = [entry for entry in entries if holds_data(entry.filename)]
        if not wanted:
            raise UnreadableFileError(upload.name, _("the archive holds no CSV, Excel or JSON file."))
        if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in wanted):
            # The library unpacks other methods without a bound on memory.
            raise NotImplementedError
        names = (entry.filename for entry in entries if not holds_data(entry.filename))
        if others := [name for name in names if not PurePosixPath(name).name.startswith(".")]:
            message = _("{file}: {names} in it were not read.")
            self._warnings.append(message.format(file=upload.name, names=listed(others)))
        return [self._read(f"{upload.name}/{one.filename}", partial(archive.open, one)) for one in wanted]

    def _read(self, name: str, opener: Callable[[], IO[bytes] | gzip.GzipFile]) -> Upload:
        # Measured first and kept only on a second pass, so that an oversized file takes no memory.
        with opener() as stream:
            while piece := stream.read(1 << 20):
                self._count(name, len(piece))
        with opener() as stream:
            return Upload(name, stream.read())

    def _count(self, name: str, size: int) -> None:
        self._size += size
        check_size(name, self._size)
