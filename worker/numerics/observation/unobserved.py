"""Series that a region does not report. They rest on the preset, and their bands are wide."""

from collections.abc import Mapping, Sequence

import numpy as np

from app.domain.diseases import Preset
from app.domain.series import FORECAST_SERIES, STOCKS, Series
from worker.numerics.arrays import Floats

# Each step away from an observed series may be wrong by a factor of about 1.5 (one standard deviation).
LOG_DEVIATION_PER_STEP = 0.4


def assumed_scales(
    readings: Mapping[Series, Floats],
    observed: Mapping[Series, Floats],
    guides: Sequence[Series],
    preset: Preset,
    detected: Floats,
    generator: np.random.Generator,
) -> dict[Series, Floats]:
    """Reporting scales (day x run) for the `readings` (by run, on the first day) that are not `observed`.

    Each takes over the scale of the nearest guide: where twice the preset's deaths are seen, twice its
    patients are likelier too. `detected` is, by run, the usual share of the model's cases that is reported.
    """
    position = generator.normal(0, LOG_DEVIATION_PER_STEP, (len(FORECAST_SERIES), len(detected))).cumsum(
        axis=0
    )
    usual: dict[Series, float | Floats] = dict.fromkeys(FORECAST_SERIES, 1.0)
    usual |= {Series.CASES: detected, Series.VENTILATED: preset.ventilated_share.value}
    scales: dict[Series, Floats] = {}
    # Admissions are left out: from occupancy and an assumed stay they can come out above the cases.
    for series in [one for one in FORECAST_SERIES if one in readings.keys() - {Series.ADMISSIONS, *observed}]:
        index = FORECAST_SERIES.index(series)
        # Another occupancy says most about an occupancy, and cases say least.
        guide = min(
            guides,
            key=lambda seen: (
                seen is Series.CASES,
                series in STOCKS and seen.is_flow,
                abs(FORECAST_SERIES.index(seen) - index),
            ),
        )
        doubt = np.exp(position[index] - position[FORECAST_SERIES.index(guide)])
        scales[series] = observed[guide] * (usual[series] / usual[guide] * doubt)
        if series in STOCKS:
            # Those on ventilators are among those in intensive care, who are among those in hospital.
            known = {
                name: scale * readings[name]
                for name, scale in {**observed, **scales}.items()
                if name in STOCKS
            }
            for other, level in known.items():
                limit = np.minimum if STOCKS.index(other) < STOCKS.index(series) else np.maximum
                known[series] = limit(known[series], level)
            scales[series] = known[series] / readings[series]
    return scales
