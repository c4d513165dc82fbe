"""The limits on one job's time and memory."""

import time

import psutil

from app.domain.text import _, count
from app.settings import Settings


def excess(settings: Settings, started: float) -> str | None:
    """Why a job that began at this monotonic time must end, if it must."""
    if time.monotonic() - started > settings.job_seconds:
        message = _("The job passed its limit of {seconds} s; ask for less, or raise EPIHORIZON_JOB_SECONDS.")
        return message.format(seconds=count(settings.job_seconds))
    if psutil.Process().memory_info().rss > settings.job_megabytes * 10**6:
        message = _("The job passed its limit of {size} MB; ask for less, or raise EPIHORIZON_JOB_MEGABYTES.")
        return message.format(size=count(settings.job_megabytes))
    return None
