"""How long the agent-based model will take, in words."""

from app.domain.agents import Effort
from app.domain.text import _, rough


def effort_sentence(effort: Effort) -> str:
    """The time that a job will take, with the calibration apart while more than one stage is left."""
    if effort.stages > 1:
        wording = _("Calibrating {stages} stages takes {first} and is done once; the runs take {then}.")
        return wording.format(
            stages=effort.stages, first=_duration(effort.calibrating), then=_duration(effort.running)
        )
    total = _duration(effort.calibrating + effort.running)
    return _("With the region calibrated, this takes {time}.").format(time=total)


def _duration(seconds: float) -> str:
    if seconds < 45:
        return _("under a minute")
    if seconds < 90:
        return _("about a minute")
    return _("about {minutes} minutes").format(minutes=rough(round(seconds / 60)))
