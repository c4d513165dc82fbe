"""Settings, from `EPIHORIZON_*` environment variables."""

import re
from pathlib import Path

from platformdirs import user_cache_path, user_data_path
from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.domain.errors import UnavailableError, explain
from app.domain.text import _


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="EPIHORIZON_", env_ignore_empty=True, frozen=True)

    home: Path = Field(default_factory=lambda: user_data_path("epihorizon", appauthor=False))
    cache: Path = Field(default_factory=lambda: user_cache_path("epihorizon", appauthor=False))
    database_url: str | None = None
    broker_url: str | None = None
    lease_seconds: float = Field(60, ge=1, description="How long a silent worker keeps its job")
    agent_megabytes: int = Field(
        4_000, ge=1, description="The memory that the agent-based model may plan for"
    )
    feed_hosts: str = Field("", description="Private hosts or networks that feeds may use, between commas")
    feed_folder: Path | None = Field(None, description="Pages and REST can watch folders only below this")

    @field_validator("home", "cache")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        return folder.expanduser().absolute()

    @field_validator("database_url")
    @classmethod
    def _with_driver(cls, url: str | None) -> str | None:
        return url and re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", url)

    @property
    def embedded_database(self) -> Path:
        return self.home / "epihorizon.sqlite"

    @property
    def feed_root(self) -> Path:
        return self.feed_folder or self.home / "inbox"

    @property
    def heartbeat_seconds(self) -> float:
        return self.lease_seconds / 6

    def as_environment(self) -> dict[str, str]:
        """What a child process needs to see the same settings."""
        return {f"EPIHORIZON_{name.upper()}": str(value or "") for name, value in self}


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        message = _("An EPIHORIZON_ setting is wrong: {cause}").format(cause=explain(error.errors()))
        raise UnavailableError(message) from None
