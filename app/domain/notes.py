"""Caveats that travel with a result. They are stored as codes and values, so their wording can change."""

from pydantic import BaseModel, computed_field

from app.domain.caveats import Caveat as Caveat
from app.domain.series import Series
from app.domain.stored_messages import StoredMessage
from app.domain.wording.notes import note_text


class Note(BaseModel, frozen=True):
    """Something to know before relying on a result: its code, the series that it concerns, and its values."""

    code: Caveat
    series: Series | None = None
    # Make text with `app.domain.text`, as in `number(rt, ".1f")`, so that it follows the reader's language.
    values: dict[str, int | StoredMessage] = {}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def text(self) -> str:
        """The note as a sentence."""
        return note_text(self.code, self.series, self.values)
