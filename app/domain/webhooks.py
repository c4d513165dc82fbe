"""Messages to other programs, signed as Standard Webhooks describes."""

import base64
import hmac
from datetime import datetime
from enum import StrEnum

from pydantic import BaseModel, ConfigDict, Field

from app.domain.regions import Name
from app.domain.stored_messages import StoredMessage

MAX_WEBHOOKS = 20  # for one account
SECRET_PREFIX = "whsec_"
# After each failure; then a message is given up.
RETRY_SECONDS = (10, 60, 300, 1_800, 7_200, 21_600, 43_200)


class Topic(StrEnum):
    FORECAST_READY = "forecast.ready"
    ALERT_FIRED = "alert.fired"


class WebhookRequest(BaseModel):
    model_config = ConfigDict(
        extra="forbid", json_schema_extra={"examples": [{"url": "https://example.org/hook"}]}
    )

    url: str = Field(max_length=2_000, pattern=r"^[!-~]+$")
    topics: tuple[Topic, ...] = Field(tuple(Topic), min_length=1, max_length=len(Topic))
    regions: tuple[Name, ...] = Field((), max_length=5_000, description="Their codes; all, if empty")


class Webhook(BaseModel):
    id: int
    account_id: int | None
    request: WebhookRequest
    delivered_at: datetime | None = Field(description="When a message last arrived")
    error: StoredMessage | None = Field(description="Why the last attempt failed, if it did")


class WebhookMessage(BaseModel):
    id: int
    webhook_id: int
    body: str
    attempts: int


def signed_headers(secret: str, message: WebhookMessage, seconds: int) -> dict[str, str]:
    """The id stays the same in every attempt, so that a receiver can drop repeats."""
    name, key = f"msg_{message.id}", base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    signature = hmac.digest(key, f"{name}.{seconds}.{message.body}".encode(), "sha256")
    return {
        "webhook-id": name,
        "webhook-timestamp": str(seconds),
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
