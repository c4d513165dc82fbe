"""Ascertainment of the series that a region does not report. They rest on the preset, with wide bands."""

from collections.abc import Mapping, Sequence

import numpy as np

from app.domain.diseases import Preset
from app.domain.series import FORECAST_SERIES, STOCKS, Series
from worker.numerics.arrays import Floats

# Our assumption: each step along `FORECAST_SERIES`, from cases to deaths, may be wrong by a factor of about
# 1.5 (one standard deviation).
LOG_DEVIATION_PER_STEP = 0.4


def assumed_ascertainment(
    readings: Mapping[Series, Floats],
    observed: Mapping[Series, Floats],
    guides: Sequence[Series],
    preset: Preset,
    detected: Floats,
    generator: np.random.Generator,
) -> dict[Series, Floats]:
    """Ascertainment ratios (day x run) for the series that the model counts and the region does not report.

    `readings` are the model's counts on the first day, by run. `observed` holds the ratios of the reported
    series, day x run, and `guides` names those with enough counts to go by. `detected` is, by run, the
    share of the model's cases that is usually reported.

    Each series takes over the ratio of the nearest guide: where twice the preset's deaths are seen, twice
    its patients are likelier too. Its error grows with each step away from that guide.
    """
    step_errors = generator.normal(0, LOG_DEVIATION_PER_STEP, (len(FORECAST_SERIES), len(detected)))
    log_errors = dict(zip(FORECAST_SERIES, step_errors.cumsum(axis=0), strict=True))
    # The ratios that would hold if the preset were right.
    preset_ratios: dict[Series, float | Floats] = dict.fromkeys(FORECAST_SERIES, 1.0)
    preset_ratios[Series.CASES] = detected
    preset_ratios[Series.VENTILATED] = preset.ventilated_share.value

    assumed: dict[Series, Floats] = {}
    for series in FORECAST_SERIES:
        # Admissions are left out: from occupancy and an assumed stay they can come out above the cases.
        if series in observed or series not in readings or series is Series.ADMISSIONS:
            continue
        guide = _nearest_guide(series, guides)
        error_factor = np.exp(log_errors[series] - log_errors[guide])
        assumed[series] = observed[guide] * (preset_ratios[series] / preset_ratios[guide] * error_factor)
        if series is Series.CASES:
            # No more can be reported than fall ill.
            assumed[series] = assumed[series].clip(max=1)
        if series in STOCKS:
            assumed[series] = _keep_occupancies_nested(series, {**observed, **assumed}, readings)
    return assumed


def _nearest_guide(series: Series, guides: Sequence[Series]) -> Series:
    """The guide that says most about `series`. Cases say least, and of an occupancy another says most."""

    def remoteness(guide: Series) -> tuple[bool, bool, int]:
        is_flow_for_occupancy = series in STOCKS and guide.is_flow
        steps = abs(FORECAST_SERIES.index(guide) - FORECAST_SERIES.index(series))
        return guide is Series.CASES, is_flow_for_occupancy, steps

    return min(guides, key=remoteness)


def _keep_occupancies_nested(
    series: Series, ratios: Mapping[Series, Floats], readings: Mapping[Series, Floats]
) -> Floats:
    """The ratio of `series`, limited so that ventilated <= intensive care <= hospital at these readings."""
    patients = ratios[series] * readings[series]
    for other in ratios:
        if other in STOCKS and other is not series:
            other_patients = ratios[other] * readings[other]
            if STOCKS.index(other) < STOCKS.index(series):
                patients = np.minimum(patients, other_patients)
            else:
                patients = np.maximum(patients, other_patients)
    return patients / readings[series]
