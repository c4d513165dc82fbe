"""The declarations against the equations as the papers write them."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from app.domain.compartments import PUBLISHED_SIRC_RATES, SIR, SIRC
from app.domain.series import Series
from worker.numerics.compartments.reproduction import reproduction_number
from worker.numerics.compartments.solver import solve


def sir(_time, state, alpha, beta, omega):
    s, i, r = state[:3]
    return [
        omega * r - alpha * s * i,
        alpha * s * i - beta * i,
        beta * i - omega * r,
        alpha * s * i,
        beta * i,
    ]


def sirc(_time, state, alpha, beta, delta, gamma, eps):
    s, i, r, c = state[:4]
    force = alpha * i
    return [
        gamma * c - force * s,
        force * (s + eps * c) - beta * i,
        (1 - eps) * force * c + beta * i - delta * r,
        delta * r - (force + gamma) * c,
        force * (s + eps * c),
        beta * i,
    ]


@pytest.mark.parametrize(
    ("model", "equations", "rates", "shares"),
    [
        (SIR, sir, {"alpha": 0.5, "beta": 0.2, "omega": 0.01}, [0.9, 0.001, 0.099]),
        (SIRC, sirc, PUBLISHED_SIRC_RATES | {"alpha": 0.7}, [0.6, 0.001, 0.099, 0.3]),
    ],
)
def test_states_and_daily_counts_match_scipy(model, equations, rates, shares):
    people, contact = 2e6, 0.8
    record = [*model.compartments, Series.CASES, Series.RECOVERIES]
    paths = solve(model, people * np.array(shares)[:, None], rates, np.full((100, 1), contact), record).paths
    lowered = tuple((rates | {"alpha": contact * rates["alpha"]}).values())
    exact = solve_ivp(
        equations, (0, 100), [*shares, 0, 0], "DOP853", range(101), args=lowered, rtol=1e-11, atol=1e-14
    )
    expected = np.r_[exact.y[:-2, 1:], np.diff(exact.y[-2:])]
    assert np.array([paths[name][:, 0] for name in record]) == pytest.approx(people * expected, rel=1e-5)
    assert reproduction_number(model, rates) == pytest.approx(rates["alpha"] / rates["beta"])


def test_sirc_at_the_published_rates_reaches_the_reference_state():
    start = np.array([[0.999], [0.001], [0], [0]])
    final = solve(SIRC, start, PUBLISHED_SIRC_RATES, np.ones((100, 1)), []).final
    assert final[:, 0] == pytest.approx([0.93342398, 0.00896334, 0.02273791, 0.03487478], abs=1e-8)
