"""Chooses the folder in which numba keeps compiled kernels.

Numba checks only a kernel's own file, and would keep a kernel whose helpers or constants have changed in
another. So each digest of the source gets a folder of its own, outside the installed package.
"""

import logging
import os
import re
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

from app.source import DIGEST_LENGTH, source_digest

# The folder in use and the two used before it, for a worker that has yet to be upgraded and for going back.
FOLDERS_KEPT = 3
_FOLDER_NAME = re.compile(rf"kernels-[0-9a-f]{{{DIGEST_LENGTH}}}")

logger = logging.getLogger(__name__)


def use_kernel_cache(cache: Path) -> Path:
    """Point numba at this source's folder below `cache`, or below `NUMBA_CACHE_DIR` where that is set.

    Call it before numba is imported. Returns the folder.
    """
    parent = Path(os.environ.get("NUMBA_CACHE_DIR") or cache)
    if _FOLDER_NAME.fullmatch(parent.name):
        # Inherited from the process that started this one, whose source may have been another.
        parent = parent.parent
    try:
        folder = _prepare_folder(parent)
    except OSError as error:
        # Left to itself, numba would fall back on a folder that every digest shares.
        folder = _prepare_folder(_private_temporary_folder())
        logger.warning("%s cannot be written to (%s), so kernels go to %s", parent, error.strerror, folder)
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    return folder


def _prepare_folder(parent: Path) -> Path:
    """Raises `OSError` where it cannot be written to."""
    folder = parent / f"kernels-{source_digest()}"
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    # Another worker may be removing the same folders.
    with suppress(OSError):
        # Its time of change says when it was last used.
        folder.touch()
        _remove_stale(parent, in_use=folder)
    return folder


def _remove_stale(parent: Path, in_use: Path) -> None:
    others = [path for path in parent.iterdir() if _FOLDER_NAME.fullmatch(path.name) and path != in_use]
    others.sort(key=lambda path: path.stat().st_mtime, reverse=True)
    for stale in others[FOLDERS_KEPT - 1 :]:
        shutil.rmtree(stale, ignore_errors=True)


def _private_temporary_folder() -> Path:
    """The same one at each start, if only this user can write to it: kernels are loaded as code."""
    folder = Path(tempfile.gettempdir()) / f"epihorizon-{os.getuid()}"
    with suppress(FileExistsError):
        folder.mkdir(mode=stat.S_IRWXU)
    status = folder.lstat()
    is_private = status.st_uid == os.getuid() and status.st_mode == stat.S_IFDIR | stat.S_IRWXU
    return folder if is_private else Path(tempfile.mkdtemp(prefix="epihorizon-"))
