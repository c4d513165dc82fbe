"""Files on their way to an import. Uploads wait in a folder while their preview is looked at."""

import json
import re
import secrets
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from app.domain.errors import NotFoundError
from app.domain.intake.imports import Upload
from app.domain.intake.limits import MAX_BYTES, check_size
from app.domain.text import _
from app.services.context import Context

DRAFT_HOURS = 24
MAX_DRAFTS = 20


def read_upload(path: Path) -> Upload:
    check_size(path.name, path.stat().st_size)
    with path.open("rb") as file:
        # A pipe has no size. Reading in one piece would set aside the whole limit.
        content = file.read() if path.is_file() else file.read(MAX_BYTES + 1)
    return Upload(path.name.encode(errors="replace").decode(), content)


def read_uploads(paths: Sequence[Path]) -> list[Upload]:
    check_size(paths[0].name, sum(path.stat().st_size for path in paths))
    return [read_upload(path) for path in paths]


def start_draft(context: Context) -> str:
    root, token = context.settings.home / "drafts", secrets.token_hex(16)
    (root / token).mkdir(parents=True)
    with suppress(FileNotFoundError):
        for index, (changed, folder) in enumerate(
            sorted(((one.stat().st_mtime, one) for one in root.iterdir()), reverse=True)
        ):
            if index >= MAX_DRAFTS or time.time() - changed > DRAFT_HOURS * 3_600:
                shutil.rmtree(folder, ignore_errors=True)
    return token


def add_to_draft(context: Context, token: str, files: Sequence[Upload], locations: Upload | None) -> None:
    """Files are added, and a table of locations replaces the one before."""
    folder = _folder(context, token)
    names = _names(folder)
    new = {str(len(names) + index): upload for index, upload in enumerate(files)}
    new |= {"locations": locations} if locations else {}
    held = sum((folder / key).stat().st_size for key in names.keys() - new.keys())
    for key, upload in new.items():
        check_size(upload.name, held := held + len(upload.content))
        (folder / key).write_bytes(upload.content)
    (folder / "names.json").write_text(json.dumps(names | {key: upload.name for key, upload in new.items()}))


def open_draft(context: Context, token: str) -> tuple[list[Upload], Upload | None]:
    folder = _folder(context, token)
    uploads = {key: Upload(name, (folder / key).read_bytes()) for key, name in _names(folder).items()}
    locations = uploads.pop("locations", None)
    return list(uploads.values()), locations


def discard_draft(context: Context, token: str) -> None:
    shutil.rmtree(_folder(context, token), ignore_errors=True)


def _folder(context: Context, token: str) -> Path:
    folder = context.settings.home / "drafts" / token
    if not re.fullmatch(r"[0-9a-f]{32}", token) or not folder.is_dir():
        raise NotFoundError(_("This preview has been imported or has expired; bring the file again."))
    return folder


def _names(folder: Path) -> dict[str, str]:
    listing = folder / "names.json"
    return dict(json.loads(listing.read_text())) if listing.exists() else {}
