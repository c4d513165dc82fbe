import numpy as np
import pytest

from app.domain.series import Series
from tests.support import history_of
from worker.numerics.data.cleaning.reports import prepare_reports
from worker.numerics.observation.noise import with_noise


def prepared(values, series=Series.CASES, step=1):
    return prepare_reports(series, history_of(step=step, **{series.value: values}).tracks[series])


def steady(level=200, days=70):
    return np.random.default_rng(0).poisson(level, days).astype(float)


def test_a_weekly_rhythm_is_found_and_noise_is_not_taken_for_one():
    rhythm = np.array([0.5, 1.2, 1.2, 1.2, 1.2, 1, 0.7])
    np.testing.assert_allclose(prepared(steady(2_000) * np.tile(rhythm, 10)).weekday[-7:], rhythm, atol=0.04)
    np.testing.assert_allclose(prepared(steady(30)).weekday[-7:], 1, atol=0.08)


@pytest.mark.parametrize("gap", [np.nan, 0])
def test_a_report_that_catches_up_is_spread_over_the_days_before_it(gap):
    values = steady()
    values[40:46] = [*[gap] * 5, 1_200]
    np.testing.assert_allclose(prepared(values).daily[-30:-24], 200, rtol=0.1)


def test_missing_days_before_an_ordinary_report_stay_missing():
    values = steady()
    values[40:45] = np.nan
    daily = prepared(values).daily
    assert np.isnan(daily[-30:-25]).all()
    assert daily[-25] == pytest.approx(values[45], rel=0.05)


def test_zeros_at_the_end_of_a_busy_series_are_reports_still_to_come():
    reports = prepared(np.r_[steady(), 0, 0, 0])
    assert reports.pending_zeros == 3
    assert reports.recent_level == pytest.approx(200, rel=0.1)


def test_zeros_in_a_quiet_series_are_counts():
    reports = prepared(np.r_[steady(0.5), np.zeros(7)])
    assert (reports.pending_zeros, reports.recent_level) == (0, 0)


@pytest.mark.parametrize("relative", [0.02, 0.2])
def test_simulated_reports_are_as_noisy_as_the_real_ones(relative):
    reports = prepared(np.random.default_rng(0).normal(1_000, 1_000 * relative, 140).round())
    simulated = with_noise(reports, np.full((1, 20_000), 1_000.0), np.random.default_rng(0))
    assert simulated.std() / simulated.mean() == pytest.approx(relative, rel=0.35)


def every(days, values):
    return [part for value in values for part in (*[np.nan] * (days - 1), value)][days - 1 :]


@pytest.mark.parametrize(
    "values",
    [
        pytest.param([*every(7, [700] * 19), *[np.nan] * 5, 700], id="a weekly report a day early"),
        pytest.param([*every(7, [700] * 10), *[100] * 5], id="weekly, then daily"),
        pytest.param([*[100] * 40, *[np.nan] * 6, *every(7, [700] * 2)], id="daily, then weekly"),
        pytest.param(
            np.resize([300, np.nan, 200, np.nan, 200, np.nan, np.nan], 89), id="three reports a week"
        ),
        pytest.param(
            np.resize([300, 100, 100, 100, 100, np.nan, np.nan], 89), id="Monday includes the weekend"
        ),
        pytest.param(np.resize([100, 100, 100, 100, 100, np.nan, np.nan], 89), id="weekends are missing"),
        pytest.param([*[20] * 60, *[np.nan] * 100, 100, 100, 100], id="after a long gap"),
    ],
)
def test_any_schedule_of_reporting_gives_the_same_daily_level(values):
    reports = prepared(values)
    np.testing.assert_allclose(reports.daily[np.isfinite(reports.daily)][-3:], 100, rtol=0.01)
    assert (reports.recent_level, reports.outlier_days) == (pytest.approx(100, rel=0.01), [])


@pytest.mark.parametrize(
    "values",
    [
        pytest.param([50_000, *[100] * 20], id="a running total that starts late"),
        pytest.param([*[100] * 90, 5_000], id="a backlog on the last day"),
        pytest.param([*[100] * 85, 3_000, -2_800, 100, 100], id="an error and its correction"),
        pytest.param([*[100] * 60, *[np.nan] * 3, 210], id="too much for a day and too little for four"),
        pytest.param([*[100] * 60, *[np.nan] * 14, 500], id="the same after two weeks"),
        pytest.param(every(7, [*[700] * 20, 30]), id="an incomplete last week"),
    ],
)
def test_a_report_that_fits_no_reading_is_left_out_and_named(values):
    reports = prepared(values)
    assert len(reports.outlier_days) == 1
    assert np.nanmin(reports.daily) == np.nanmax(reports.daily) == pytest.approx(100)


def test_a_steep_but_steady_rise_and_a_wave_that_dies_out_are_believed():
    assert prepared(np.round(5 * np.exp(0.4 * np.arange(20)))).outlier_days == []
    ended = prepared([5, 20, 80, 200, 300, 150, 60, 18, 0, 0], step=7)
    assert (ended.pending_zeros, ended.recent_level) == (0, 0)


@pytest.mark.parametrize("first_week", [700, 0])
def test_a_week_that_began_before_the_history_says_nothing_of_its_last_days(first_week):
    tests = np.full(70, np.nan)
    tests[:56:7] = [first_week, *[1_400] * 7]
    cases = np.r_[np.full(5, np.nan), np.full(65, 100)]
    reports = prepare_reports(Series.TESTS, history_of(cases=cases, tests=tests).tracks[Series.TESTS])
    # The history starts six days before the first case, so it holds two days of the first week.
    expected = np.r_[np.full(2, first_week / 7), np.full(49, 200), np.full(20, np.nan)]
    np.testing.assert_array_equal(reports.daily, expected)
    np.testing.assert_array_equal(reports.by_day, expected)
