"""Cases slow down as they did in the pool's regions that are ahead (Denisova 2023)."""

import numpy as np

from app.domain.errors import CannotForecastError
from app.domain.laboratory.chains import GROWTH_LEVELS
from app.domain.notes import Caveat, Note
from app.domain.series import Series
from app.domain.text import _, listed
from worker.numerics.arrays import Floats
from worker.numerics.data.peers import PeerPool
from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.cir.checkpoints import GrowthCheckpoints
from worker.numerics.models.cir.paths import simulated_cases
from worker.numerics.models.cir.prediction import ahead_of, furthest_schedule
from worker.numerics.models.sampled import SampledFit


def fit(data: ModelInput, progress: Progress) -> Fit:
    """Find the regions that are further along, and when their growth fell to each level."""
    if data.cleaned.target_series is not Series.CASES:
        raise CannotForecastError(
            _("The chain model needs recent reports of cases, which this region lacks.")
        )
    reports = data.cleaned.reports[Series.CASES]
    target = GrowthCheckpoints.of(data.code, reports.by_day, data.history.origin)
    # Regions that share a pool of peers find the peers' checkpoints once.
    by_code = data.peers.shared(__name__, lambda: _checkpoints_of_peers(data.peers))
    others = {code: peer for code, peer in by_code.items() if code != data.code}
    level = _next_level(target)
    bases = ahead_of(target, others, level)
    schedules = [furthest_schedule(target, [others[code]], level) for code in bases]

    def sample(
        data: ModelInput, runs: int, days: int, generator: np.random.Generator
    ) -> dict[Series, Floats]:
        population = data.history.population
        cases = simulated_cases(reports, target.total, schedules, (runs, days), population, generator)
        return {Series.CASES: cases}

    return SampledFit(data, sample, [Note(code=Caveat.CHAIN_BASES, values={"bases": listed(bases)})])


def _checkpoints_of_peers(pool: PeerPool) -> dict[str, GrowthCheckpoints]:
    return {
        code: GrowthCheckpoints.of(code, peer.cases, peer.origin)
        for code, peer in pool.peers.items()
        if peer.cases.size
    }


def _next_level(target: GrowthCheckpoints) -> int:
    """The first level after 20% that growth has not passed, or the last if it has passed them all."""
    for level in GROWTH_LEVELS[1:]:
        if not target.passed(level):
            return level
    return GROWTH_LEVELS[-1]
