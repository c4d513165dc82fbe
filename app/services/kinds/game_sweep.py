"""A game solved again with each cost, and the noise, lower and higher."""

from app.domain.jobs import Kind, Queue
from app.domain.laboratory.game_results import SWEEP_COLUMNS, GameSummary, GameSweep
from app.domain.laboratory.games import GameRequest
from app.domain.text import _
from app.services.job_spec import JobSpec, Rest, ResultTable
from app.services.kinds.game import prepare_game

GAME_SWEEP: JobSpec[GameRequest, GameSweep] = JobSpec(
    kind=Kind.GAME_SWEEP,
    title=_("Game sweep"),
    request=GameRequest,
    result=GameSweep,
    summary=GameSummary,
    prepare=prepare_game,
    queue=Queue.LONG,
    tables={"points": ResultTable(SWEEP_COLUMNS, GameSweep.sweep_rows)},
    path="/games/sweeps",
    rest=Rest(
        "Games",
        "game_sweep",
        operations=("start", "get"),
        schema_names={"get": "SweepView"},
        descriptions={
            "start": "Solves the game again with each cost, and the noise, lower and higher, one at a time."
        },
    ),
)
