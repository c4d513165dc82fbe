"""A feed is a URL or a folder that is imported whenever it changes."""

from datetime import datetime
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.domain.intake.imports import ImportOptions
from app.domain.intake.publishers import FEED_PRESETS
from app.domain.regions import Name
from app.domain.stored_messages import StoredMessage
from app.domain.text import _, quoted

DEFAULT_MINUTES = 360
MAX_FEEDS = 200


class FeedRequest(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        json_schema_extra={
            "examples": [{"url": "https://example.org/cases.csv", "options": {"region": "north"}}]
        },
    )

    url: str | None = Field(None, max_length=2_000, description="http or https")
    folder: str | None = Field(None, max_length=1_000, description="On the workers' machine")
    preset: str | None = Field(None, description=f"Not checked live; one of {', '.join(FEED_PRESETS)}")
    title: Name | None = None
    every_minutes: int = Field(DEFAULT_MINUTES, ge=1, le=44_640)
    options: ImportOptions = ImportOptions()

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(map(bool, (self.url, self.folder, self.preset))) != 1:
            raise ValueError(_("Give one of a URL, a folder and a preset"))
        if self.preset and self.preset not in FEED_PRESETS:
            message = _("There is no preset {name}; choose from {names}")
            raise ValueError(message.format(name=quoted(self.preset), names=", ".join(FEED_PRESETS)))
        if not (self.url or self.folder or "").isprintable():
            raise ValueError(_("The address must not hold control characters"))
        return self

    def resolved(self) -> "FeedRequest":
        """With a preset's address and title spelt out, so that the feed does not depend on the list."""
        if not self.preset:
            return self
        title, url = FEED_PRESETS[self.preset]
        return self.model_copy(update={"preset": None, "url": url, "title": self.title or title})


class SeenFile(BaseModel):
    stamp: str
    error: StoredMessage | None = None


class FeedState(BaseModel):
    checked_at: datetime | None = None
    changed_at: datetime | None = Field(None, description="When it last brought new values")
    data_version: int | None = None
    error: StoredMessage | None = Field(None, description="Why the last check stored nothing")
    failures: int = Field(0, description="Checks in a row that failed")
    layout_changed: bool = Field(False, description="The new layout waits to be accepted")
    # By layout, what each column was read as.
    layouts: dict[str, dict[str, str | None]] = {}
    etag: str | None = None
    last_modified: str | None = None
    files: dict[str, SeenFile] = {}


class Feed(BaseModel):
    id: int
    request: FeedRequest
    state: FeedState
    due: datetime = Field(description="Of the next check")

    @property
    def source(self) -> str:
        return self.request.url or self.request.folder or ""

    @property
    def title(self) -> str:
        return (
            self.request.title or self.source.partition("?")[0].rstrip("/").rpartition("/")[2] or self.source
        )
