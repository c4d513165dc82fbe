"""The one least-squares solver against SciPy and closed forms, in each way that the fits use it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import least_squares, minimize

from worker.numerics.inference.levenberg_marquardt import SearchSettings, minimise
from worker.numerics.inference.loss_functions import PSEUDO_HUBER, SQUARES, STUDENT_T, STUDENT_T_DF
from worker.numerics.inference.problem import Box, FitProblem, GaussianPrior, same_for_all_rows
from worker.numerics.models.compartments.rt_fit import FINE_SEARCH

TIME = np.linspace(0, 1, 30)
TRUTH = np.array([1, 0.7])
ERROR = 0.05
SETTINGS = pytest.mark.parametrize(
    "settings",
    [
        SearchSettings(relative_tolerance=1e-12),
        replace(FINE_SEARCH, absolute_tolerance=1e-9, max_iterations=200),
    ],
    ids=["several dampings", "the rolling fit's"],
)


def growth(points):
    return np.exp(points[..., :1] + points[..., 1:] * TIME)


def reports(seed=0):
    """Exponential growth with noise, and one report that is 100 standard deviations off."""
    return growth(TRUTH) + np.random.default_rng(seed).normal(0, ERROR, 30) + 5 * (np.arange(30) == 7)


def growth_problem(**changes):
    return replace(FitProblem(same_for_all_rows(growth), reports(), np.full(30, 1 / ERROR)), **changes)


def rosenbrock(points):
    return np.stack([10 * (points[:, 1] - points[:, 0] ** 2), 1 - points[:, 0]], axis=1)


@SETTINGS
@pytest.mark.parametrize(("loss_function", "scipys"), [(SQUARES, "linear"), (PSEUDO_HUBER, "soft_l1")])
@pytest.mark.parametrize("highest_growth", [2, 0.4])
def test_it_ends_where_scipys_least_squares_does(settings, loss_function, scipys, highest_growth):
    bounds = Box(np.array([-1, -1]), np.array([2, highest_growth]))
    ours = minimise(growth_problem(loss_function=loss_function, bounds=bounds), np.zeros((1, 2)), settings)
    theirs = least_squares(
        lambda point: (growth(point) - reports()) / ERROR,
        [0, 0],
        bounds=(bounds.low, bounds.high),
        loss=scipys,
        ftol=1e-14,
        xtol=1e-14,
    )
    assert ours.points[0] == pytest.approx(theirs.x, abs=1e-5)
    assert ours.loss[0] == pytest.approx(2 * theirs.cost, rel=1e-8)
    assert ours.converged[0]


@SETTINGS
def test_students_t_with_a_prior_finds_the_posterior_mode_despite_an_outlier(settings):
    prior = GaussianPrior(np.array([0.5, 0]), np.array([[4, 1], [1, 2]]))

    def negative_log_posterior(point):
        likelihood = stats.t.logpdf(reports(), STUDENT_T_DF, growth(point), ERROR).sum()
        return -likelihood - stats.multivariate_normal.logpdf(
            point, prior.mean, np.linalg.inv(prior.precision)
        )

    ours = minimise(growth_problem(loss_function=STUDENT_T, prior=prior), np.array([[0.9, 0.8]]), settings)
    assert ours.points[0] == pytest.approx(minimize(negative_log_posterior, TRUTH).x, abs=1e-5)
    assert ours.points[0] == pytest.approx(TRUTH, abs=0.03)


def test_the_laplace_approximation_is_exact_for_a_straight_line():
    design = np.column_stack([np.ones(30), TIME])
    prior = GaussianPrior(np.array([3.0, 1]), np.diag([500.0, 100]))
    weight = np.where(np.arange(30) == 7, 0, 1 / ERROR)
    problem = FitProblem(lambda _rows, points: points @ design.T, reports(), weight, prior=prior)
    covariance = np.linalg.inv(design.T * weight**2 @ design + prior.precision)
    mean = covariance @ (design.T * weight**2 @ reports() + prior.precision @ prior.mean)
    ours = minimise(problem, np.zeros((1, 2)))
    factor = ours.cov_factor()[0]
    assert ours.points[0] == pytest.approx(mean, rel=1e-6)
    assert factor @ factor.T == pytest.approx(covariance, rel=1e-5)


@SETTINGS
def test_each_row_of_a_batch_ends_as_it_would_alone(settings):
    observed = np.array([reports(seed) * (1 + seed) for seed in range(4)])
    starts = np.array([[0, 0], [1.7, 0.7], [-1, 2], [3, -1]])
    together = minimise(growth_problem(observed=observed), starts, settings)
    for row, start in enumerate(starts):
        alone = minimise(growth_problem(observed=observed[row]), start[None], settings)
        assert together.points[row] == pytest.approx(alone.points[0], abs=1e-7)


def test_it_follows_rosenbrocks_valley_to_its_end_or_to_each_rows_own_bounds():
    # Free; stopped at x = 0.5; and with x held at -0.3 by equal bounds.
    bounds = Box(np.array([[-2, -2], [-2, -2], [-0.3, -2]]), np.array([[2, 2], [0.5, 2], [-0.3, 2]]))
    problem = FitProblem(same_for_all_rows(rosenbrock), np.zeros(2), np.ones(2), bounds=bounds)
    ours = minimise(problem, np.array([[-1.2, 1]] * 3))
    assert ours.points == pytest.approx(np.array([[1, 1], [0.5, 0.25], [-0.3, 0.09]]), abs=1e-4)
    assert ours.loss == pytest.approx([0, 0.25, 1.69], abs=1e-7)
    assert not minimise(problem, np.array([[-1.2, 1]] * 3), SearchSettings(max_iterations=4)).converged[0]


def test_the_model_is_never_called_out_of_bounds():
    tried = []

    def watched(points):
        tried.append(points)
        return growth(points)

    bounds = Box(np.array([1.3, 0]), np.array([2, 0.1]))
    ours = minimise(growth_problem(predict=same_for_all_rows(watched), bounds=bounds), np.array([[0, 5]]))
    assert ours.points[0, 1] == 0.1
    assert ((bounds.low <= np.vstack(tried)) & (np.vstack(tried) <= bounds.high)).all()


def test_a_parameter_without_influence_stays_where_it_started():
    problem = growth_problem(predict=same_for_all_rows(lambda points: growth(points[:, :2])))
    ours = minimise(problem, np.array([[0, 0, 0.3]])).points[0]
    assert ours[:2] == pytest.approx(
        least_squares(lambda point: growth(point) - reports(), [0, 0]).x, abs=1e-4
    )
    assert ours[2] == 0.3


@SETTINGS
def test_a_step_to_where_the_model_has_no_answer_is_taken_again_shorter(settings):
    def undefined_beyond(points):
        return np.where(points < 1.2, points**3, np.nan)

    problem = FitProblem(same_for_all_rows(undefined_beyond), np.ones(1), np.ones(1))
    assert minimise(problem, np.array([[0.3]]), settings).points[0] == pytest.approx([1], abs=1e-4)
