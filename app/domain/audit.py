"""The trail of who did what. An event is written in the transaction that it describes, and never changed."""

from datetime import datetime
from enum import StrEnum
from typing import Self

from pydantic import BaseModel, Field, model_validator

from app.domain.stored_messages import StoredMessage, UncodedMessage, verbatim
from app.domain.text import _


class Action(StrEnum):
    IMPORTED = "imported"
    WITHDREW = "withdrew"
    CHANGED = "changed"
    RAN = "ran"
    CANCELLED = "cancelled"
    SHARED = "shared"
    ADDED = "added"
    REMOVED = "removed"
    RESTORED = "restored"
    SIGNED_IN = "signed_in"
    FAILED_TO_SIGN_IN = "failed_to_sign_in"

    @property
    def label(self) -> str:
        labels = (
            _("Imported"), _("Withdrew"), _("Changed"), _("Ran"), _("Cancelled"), _("Shared"), _("Added"),
            _("Deleted"), _("Restored"), _("Signed in"), _("Failed to sign in"),
        )  # fmt: skip
        return dict(zip(Action, labels, strict=True))[self]


class Event(BaseModel):
    id: int
    at: datetime
    actor: StoredMessage
    account_id: int | None = Field(description="Null for the server's own commands, workers and feeds")
    action: Action
    subject: str = Field(examples=["imports/7", "regions/RU-NVS"])
    detail: str

    @model_validator(mode="after")
    def _name_stays_as_typed(self) -> Self:
        """An old row has no code to say so, but an account's name is a user's text."""
        if self.account_id is not None and isinstance(self.actor, UncodedMessage):
            self.actor = verbatim(self.actor.english)
        return self
