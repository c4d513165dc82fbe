"""What cleaning finds and does, on real files and on made-up faults."""

import csv
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.diseases import Disease
from app.domain.intake.quality import Flaw, Treatment
from app.domain.regions import Override
from app.domain.series import Observation, Series
from tests.support import day, shared
from worker.numerics.data.cleaning.findings import examine_series
from worker.numerics.data.cleaning.reports import prepare_reports
from worker.numerics.data.history import History

LEVELS = (Flaw.IMPOSSIBLE_LEVEL, Flaw.NEW_LEVEL)


def column(file, name, dated="date", delimiter=",", **wanted):
    with shared(f"data/{file}").open(encoding="utf-8-sig") as lines:
        rows = [row for row in csv.DictReader(lines, delimiter=delimiter) if wanted.items() <= row.items()]
    return {date.fromisoformat(row[dated][:10]): float(row[name]) for row in rows if row[name]}


def dated(values):
    return {day(index): float(value) for index, value in enumerate(values) if value is not None}


def examined(reported, series=Series.CASES, until=None, keep=(), exclude=()):
    until = until or max(reported)
    overrides = [Override(series=series, date=day(one), action="keep") for one in keep]
    overrides += [Override(series=series, date=day(one), action="exclude") for one in exclude]
    return examine_series(
        series, {when: value for when, value in reported.items() if when <= until}, until, overrides
    )


def fitted(reported, series, origin, overrides=()):
    """By date, the daily values that models get."""
    observations = [Observation(series, *pair) for pair in reported.items()]
    history = History.of(observations, origin, 10**7, Disease.COVID, overrides)
    daily = prepare_reports(series, history.tracks[series]).daily
    return {history.date_of(index): daily[index] for index in np.flatnonzero(np.isfinite(daily))}


def summary(quality):
    return [(one.flaw, one.first, one.last, one.treatment) for one in quality.findings]


@pytest.mark.parametrize("origin", [date(2022, 6, 13), date(2022, 7, 7)])
def test_novosibirsks_331_cases_after_five_missing_days_are_kept_and_are_no_spike(origin):
    cases = column("regional/Novosibirsk.csv", "new_diagnoses")
    quality, days = examined(cases, until=origin), [date(2022, 6, number) for number in range(8, 14)]
    assert quality.raw.by_date()[days[-1]] == 331
    assert (Flaw.CATCH_UP, days[0], days[-1], Treatment.SPREAD) in summary(quality)
    assert [quality.cleaned.by_date()[one] for one in days] == pytest.approx([331 / 6] * 6)
    assert [fitted(cases, Series.CASES, origin)[one] for one in days] == pytest.approx(
        [331 / 6] * 6, rel=0.02
    )


@pytest.mark.parametrize(
    "origin", ["2021-10-18", "2021-10-25", "2021-11-04", "2021-11-08", "2021-11-12", "2022-07-07"]
)
def test_novosibirsks_shifted_column_is_flagged_and_left_out_from_any_origin(origin):
    origin, patients = date.fromisoformat(origin), column("regional/Novosibirsk.csv", "hospitalised")
    patients = {when: value for when, value in patients.items() if when <= origin}
    shifted = {when for when in patients if date(2021, 10, 18) <= when <= date(2021, 11, 12)}
    shifted -= {date(2021, 11, 4), date(2021, 11, 9)}
    assert set(patients) - set(fitted(patients, Series.HOSPITALISED, origin)) == shifted
    flagged = [one for one in examined(patients, Series.HOSPITALISED).findings if one.flaw in LEVELS]
    assert [value for one in flagged for value in one.raw] == [patients[when] for when in sorted(shifted)]


def test_no_stretch_is_left_out_of_italys_and_frances_occupancy():
    italy = [
        column("formats/dpc-covid19-ita-regioni.csv", name, "data", denominazione_regione=region)
        for region in ("Lombardia", "Veneto", "Campania")
        for name in ("totale_ospedalizzati", "terapia_intensiva")
    ]
    france = [
        column("formats/france_donnees-hospitalieres-covid19.csv", name, "jour", ";", dep=code, sexe="0")
        for code in ("01", "13", "2A")
        for name in ("hosp", "rea")
    ]
    for patients in italy + france:
        assert len(patients) > 300
        assert examined(patients, Series.ICU).cleaned.by_date() == patients


def test_a_new_level_is_believed_once_it_has_lasted_or_a_user_says_so():
    patients = dated([500] * 30 + [1_500] * 29)
    doubted = examined(patients, Series.ICU, until=day(57))
    assert summary(doubted) == [(Flaw.NEW_LEVEL, day(30), day(57), Treatment.LEFT_OUT)]
    assert summary(examined(patients, Series.ICU)) == [(Flaw.LASTING_JUMP, day(30), day(30), Treatment.NONE)]
    assert examined(patients, Series.ICU, until=day(40), keep=[30]).cleaned.values[30:] == [1_500] * 11


@pytest.mark.parametrize(
    ("series", "values", "wrong"),
    [
        pytest.param(Series.ICU, [500] * 20 + [40] * 45 + [600] * 9, range(20, 65), id="too low"),
        pytest.param(Series.ICU, [500] * 20 + [5_000] + [500] * 9, [20], id="a typing error"),
        pytest.param(
            Series.ICU, [500] * 20 + [900] * 40 + [500] + [900] * 40, [60], id="a dip after a real rise"
        ),
        pytest.param(Series.ICU, [50] * 20 + [150, 210, 300], [], id="a surge"),
        pytest.param(Series.ICU, [0] * 20 + [90] * 5, [], id="reporting begins"),
        pytest.param(
            Series.CASES, [*[90] * 20, *range(9_000, 9_900, 90), 90], range(20, 30), id="a running total"
        ),
        pytest.param(
            Series.CASES, [*[90] * 20, *range(9_000, 9_900, 90)], range(20, 30), id="one that goes on"
        ),
        pytest.param(Series.CASES, [30] * 20 + [400] * 5, [], id="an outbreak"),
    ],
)
def test_stretches_of_other_shapes(series, values, wrong):
    quality = examined(dated(values), series)
    assert sorted(set(quality.raw.dates) - set(quality.cleaned.dates)) == [day(one) for one in wrong]


def test_floridas_correction_and_new_yorks_backlog_are_left_out_and_the_total_says_so():
    for state, name, flaw, when, size in (
        ("Florida", "cases", Flaw.NEGATIVE, date(2021, 6, 4), -40_527),
        ("New York", "deaths", Flaw.DUMP, date(2020, 6, 30), 633),
    ):
        totals = column("formats/nyt_us-states.csv", name, state=state)
        quality = examined(dict(zip(totals, np.diff([0, *totals.values()]), strict=True)), until=when)
        assert [(one.flaw, one.raw) for one in quality.findings if one.last == when] == [(flaw, [size])]
        assert sum(quality.cleaned.values) == pytest.approx(totals[when] - size)


WEEKENDS = [300, 100, 100, 100, 100, 0, 0] * 6 + [300]


def test_weekend_zeros_are_spread_unless_the_user_keeps_them():
    assert examined(dated(WEEKENDS)).cleaned.values[1:] == [100] * 42
    assert examined(dated(WEEKENDS), keep=[19, 20, 21]).cleaned.values[18:23] == [100, 0, 0, 300, 100]


def test_excluding_a_day_moves_no_counts_onto_its_neighbours():
    for excluded, lost in ((21, [19, 20, 21]), (19, []), (23, [23])):
        cleaned = examined(dated(WEEKENDS), exclude=[excluded]).cleaned.by_date()
        assert [cleaned.get(day(one)) for one in range(15, 28)] == [
            None if one in lost else 100 for one in range(15, 28)
        ]


def test_weekly_reports_are_no_finding_but_a_missing_week_is():
    for series in (Series.ADMISSIONS, Series.ICU):
        weekly = {day(7 * week): 700.0 for week in range(12) if week != 5}
        quality = examined(weekly, series)
        assert summary(quality) == [(Flaw.GAP, day(29), day(35), Treatment.NONE)]
        assert quality.cleaned.by_date() == weekly


PIECES = st.one_of(
    st.lists(st.integers(80, 120), min_size=1, max_size=15),
    st.lists(st.integers(0, 3), min_size=1, max_size=9),
    st.builds(
        lambda blank, days: [blank] * days + [100 * days + 100], st.sampled_from([0, None]), st.integers(1, 9)
    ),
    st.lists(st.sampled_from([None, 0, -70, 230, 9_000]), min_size=1, max_size=4),
    st.just([300, 100, 100, 100, 100, 0, 0] * 3),
)
DAYS = st.sets(st.integers(0, 60), max_size=5)


@settings(max_examples=150)
@given(st.lists(PIECES, max_size=12), st.sampled_from([Series.CASES, Series.ICU]), DAYS, DAYS)
def test_every_change_is_on_record_and_moved_counts_keep_their_total(pieces, series, keep, exclude):
    raw = dated([100, *(value for piece in pieces for value in piece)])
    quality = examined(raw, series, keep=keep - exclude, exclude=exclude)
    cleaned, repairs = quality.cleaned.by_date(), [one for one in quality.findings if one.treatment != "none"]
    changed = {when for when in raw | cleaned if raw.get(when) != cleaned.get(when)}
    assert all(any(one.first <= when <= one.last for one in repairs) for when in changed)
    spread = [one for one in repairs if one.treatment is Treatment.SPREAD]
    assert [one.cleaned * one.days for one in spread] == pytest.approx([sum(one.raw) for one in spread])
    if series.is_flow:
        left_out = sum(sum(one.raw) for one in repairs if one not in spread)
        assert sum(cleaned.values()) + left_out == pytest.approx(sum(raw.values()))
        assert quality.left_out == left_out
    # The page shows a value exactly where a model gets one, but dates a week by its last day.
    overrides = [
        Override(series=series, date=day(one), action="exclude" if one in exclude else "keep")
        for one in keep | exclude
    ]
    seen = fitted(raw, series, max(raw), overrides)
    assert set(cleaned) <= set(seen) if quality.period == "week" else set(cleaned) == set(seen)
    assert all(when in cleaned for when in map(day, keep - exclude) if raw.get(when, -1) >= 0)
