"""The game against data: the request, the stored result, and what it says in words."""

from collections.abc import Iterator
from datetime import date
from enum import StrEnum

from pydantic import BaseModel, ConfigDict, Field

from app.domain.calendar import Day
from app.domain.laboratory.game_results import Convergence
from app.domain.laboratory.games import Form
from app.domain.planning.measures import Strict
from app.domain.regions import Name, Region
from app.domain.series import Series
from app.domain.text import _, count, fixed, percent
from app.domain.wording.games import SAME

FIT_COLUMNS = ("model", "series", "period", "mean_absolute_error", "relative_error")
# A model that misses the cases by more than this share of their mean has not described them.
POOR_FIT = 0.25
_IN_WINDOW = (
    _("In the window the two are about level: SIRC misses by {sirc} cases a day, and the game by {game}."),
    _("In the window the game is closer: it misses by {game} cases a day, and plain SIRC by {sirc}."),
    _("In the window plain SIRC is closer: it misses by {sirc} cases a day, and the game by {game}."),
)
_AFTER_WINDOW = (
    _("In the next {days} days, unseen, they are level: SIRC misses by {sirc}, the game by {game}."),
    _("In the next {days} days, unseen, the game is closer: it misses by {game}, SIRC by {sirc}."),
    _("In the next {days} days, unseen, SIRC is closer: it misses by {sirc}, the game by {game}."),
)


class GameFitRequest(Strict):
    """SIRC and SIRC with the game, each fitted to the cases and recoveries of a window."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"region": "RU-NVS", "start": "2020-05-01"}]})

    region: Name = Field(description="Its code or its name")
    start: Day = Field(description="The window's first day")
    days: int = Field(100, ge=28, le=200)
    form: Form = Form.COMPLIANCE


class Contender(StrEnum):
    SIRC = "sirc"
    GAME = "sirc-game"

    @property
    def label(self) -> str:
        return _("SIRC") if self is Contender.SIRC else _("SIRC with the game")


class Miss(BaseModel):
    mean_absolute_error: float = Field(description="In reports a day")
    relative_error: float | None = Field(description="That over the mean report; None if that is 0")


class ModelFit(BaseModel):
    parameters: dict[str, float]
    on_bounds: list[str] = Field(description="Parameters that ended on a limit of the search")
    settled: bool = Field(description="The search ended by itself, not for lack of steps")
    curves: dict[Series, list[float]] = Field(description="Reports a day")
    fitted: dict[Series, Miss] = Field(description="Inside the window")
    after: dict[Series, Miss] = Field(description="On the days after it, which the fit did not see")
    infected_at_end: float = Field(description="On the window's last day")
    infected_share: float = Field(description="Infections in the window over the population")
    convergence: Convergence | None


class GameFit(BaseModel):
    request: GameFitRequest
    region: Region
    detected_share: float = Field(description="Of infections; assumed")
    dates: list[date] = Field(description="The window, then the days after it")
    reported: dict[Series, list[float | None]]
    models: dict[Contender, ModelFit]

    @property
    def last_day(self) -> date:
        return self.dates[self.request.days - 1]

    @property
    def convergence(self) -> Convergence | None:
        return self.models[Contender.GAME].convergence

    def rows(self) -> Iterator[tuple[Contender, Series, str, float, float | None]]:
        for name, fit in self.models.items():
            for period, misses in (("fitted", fit.fitted), ("after", fit.after)):
                for series, miss in misses.items():
                    yield name, series, period, miss.mean_absolute_error, miss.relative_error

    @property
    def sentences(self) -> list[str]:
        """Which model is closer to the cases inside the window, and which after it."""
        sirc, game = self.models[Contender.SIRC], self.models[Contender.GAME]
        found = [
            _verdict(_IN_WINDOW, sirc.fitted[Series.CASES], game.fitted[Series.CASES], self.request.days)
        ]
        if Series.CASES in sirc.after:
            days = len(self.dates) - self.request.days
            found.append(_verdict(_AFTER_WINDOW, sirc.after[Series.CASES], game.after[Series.CASES], days))
        return found

    @property
    def warnings(self) -> list[str]:
        found = []
        if self.convergence and not self.convergence.converged:
            found.append(_("The fitted game did not converge, so its curve is approximate."))
        for name, fit in self.models.items():
            if not fit.settled:
                found.append(
                    _("{model}: the search ran out of steps; a closer fit may exist.").format(
                        model=name.label
                    )
                )
        if all((fit.fitted[Series.CASES].relative_error or 0) > POOR_FIT for fit in self.models.values()):
            text = _(
                "Neither model describes this window: both miss the cases by over {share} of their mean."
            )
            found.append(text.format(share=percent(POOR_FIT)))
        return found

    @property
    def cautions(self) -> list[str]:
        found = [
            _(
                "The game has two more parameters, so a closer fit alone does not show that behaviour shaped "
                "the curve. Its fitted costs also take up measures, seasons and changes in testing."
            ),
            _("Both models assume that {share} of infections are reported.").format(
                share=percent(self.detected_share)
            ),
        ]
        if Series.RECOVERIES not in self.reported:
            found.append(_("Too few recoveries are reported in this window, so only cases were fitted."))
        text = _("{model}: the fit ended on a limit for {names}; do not rely on its parameters.")
        return found + [
            text.format(model=name.label, names=", ".join(fit.on_bounds))
            for name, fit in self.models.items()
            if fit.on_bounds
        ]


def error_in_words(error: float) -> str:
    return fixed(error, 1) if error < 100 else count(error)


def _verdict(wordings: tuple[str, str, str], sirc: Miss, game: Miss, days: int) -> str:
    plain, played = sirc.mean_absolute_error, game.mean_absolute_error
    level, game_closer, sirc_closer = wordings
    close = abs(plain - played) <= max(SAME * max(plain, played), 0.1)
    text = level if close else game_closer if played < plain else sirc_closer
    return text.format(days=days, sirc=error_in_words(plain), game=error_in_words(played))
