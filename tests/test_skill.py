"""The backtests of `make skill`, on a sample of their origins to keep the suite short."""

import pytest

from benchmarks.skill import score
from tests.support import shared


def test_novosibirsk_beats_the_last_value_with_honest_bands():
    shared("skill")
    cases = score("novosibirsk", every=3)["cases"]
    assert cases["mae"] <= 190 / 233 * cases["last_value_mae"]
    assert 0.8 <= cases["coverage_90"] <= 0.97


@pytest.mark.parametrize(
    ("name", "every", "bars"),
    [("covid", 28, {"cases": 0.88, "deaths": 1.0}), ("flu", 42, {"admissions": 1.05})],
)
def test_the_default_model_beats_the_hubs(name, every, bars):
    shared("skill")
    scores = score(name, every=every)
    for series, bar in bars.items():
        assert scores[series]["log_wis_ratio"] <= bar
        assert scores[series]["wis_ratio"] <= 1.15
        assert 0.83 <= scores[series]["coverage_90"] <= 0.96
