"""Many runs of a compartment model at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from app.domain.compartments import CompartmentModel
from worker.numerics.arrays import Floats
from worker.numerics.data.strata import Strata
from worker.numerics.models.compartments.equations import (
    Equations,
    equations_of,
    in_stratum,
    mixing_name,
    stratified_equations,
)
from worker.numerics.models.compartments.kernel import LANES, compile_kernel, work_rows
from worker.numerics.threads import in_chunks

# Each is the same for all runs, or has a value for each.
Parameters = Mapping[str, float | Floats]

# Fewer runs than this are not worth a thread of their own.
MIN_RUNS_PER_THREAD = 16 * LANES


@dataclass(frozen=True)
class Solution:
    """What was recorded on the way, and where the runs ended."""

    paths: dict[str, Floats]  # day x run: levels at the end of each day, flows as the day's total
    final: Floats  # compartment x run


def solve(
    model: CompartmentModel, state: Floats, parameters: Parameters, contact: Floats, record: Sequence[str]
) -> Solution:
    """Advance `state` (compartment x run, in people) by one day for each row of `contact` (day x run).

    `record` names compartments or series. The method is classical Runge-Kutta with four steps a day.
    """
    recorded, final = _advance(equations_of(model), state, parameters, contact, record)
    return Solution(dict(zip(record, recorded, strict=True)), final)


def solve_strata(
    model: CompartmentModel,
    strata: Strata,
    state: Floats,
    parameters: Parameters,
    contact: Floats,
    record: Sequence[str],
) -> Solution:
    """As `solve`, with an axis of strata before that of runs in `state` and in the solution."""
    count = len(strata)
    equations = equations_of(model)
    names = record
    if count > 1:
        equations = stratified_equations(model, count)
        names = [in_stratum(name, stratum) for name, stratum in product(record, range(count))]
        mixing = {mixing_name(*pair): value for pair, value in np.ndenumerate(strata.mixing)}
        parameters = {**parameters, **mixing}
    days, runs = contact.shape
    recorded, final = _advance(equations, state.reshape(-1, runs), parameters, contact, names)
    by_day = recorded.reshape(len(record), count, days, runs).swapaxes(1, 2)
    return Solution(dict(zip(record, by_day, strict=True)), final.reshape(state.shape))


def _advance(
    equations: Equations, state: Floats, parameters: Parameters, contact: Floats, record: Sequence[str]
) -> tuple[Floats, Floats]:
    """What is recorded (name x day x run), and the final state."""
    days, runs = contact.shape
    final = np.array(np.broadcast_to(state, (len(equations.compartments), runs)), dtype=float, order="C")
    values = np.empty((len(equations.parameters), runs))
    for row, name in zip(values, equations.parameters, strict=True):
        row[:] = parameters[name]
    outputs = [name for name, _arithmetic in equations.outputs]
    wanted = np.array([outputs.index(name) for name in record], dtype=np.int64)
    contact = np.require(contact, float, ["C", "W"])
    recorded = np.empty((len(record), days, runs))
    kernel = compile_kernel(equations)
    work_size = len(work_rows(equations)) * LANES

    def advance_runs(first: int, stop: int) -> None:
        # Ones keep the idle lanes of a last, partial block from dividing by zero.
        kernel(final, values, contact, wanted, recorded, first, stop, np.ones(work_size))

    in_chunks(advance_runs, runs, smallest=MIN_RUNS_PER_THREAD)
    return recorded, final
