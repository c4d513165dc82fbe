"""Many runs of a compartment model at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.domain.compartments import CompartmentModel
from worker.numerics.arrays import Floats
from worker.numerics.models.compartments.kernel import LANES, compile_kernel, outputs, work_rows
from worker.numerics.threads import in_chunks

Parameters = Mapping[str, float | Floats]


@dataclass(frozen=True)
class Solution:
    paths: dict[str, Floats]  # day x run: levels at the end of each day, flows as the day's total
    final: Floats  # compartment x run


def solve(
    model: CompartmentModel, state: Floats, parameters: Parameters, contact: Floats, record: Sequence[str]
) -> Solution:
    """Advance `state` (compartment x run, in people) by one day for each row of `contact` (day x run).

    `record` names compartments or series. The method is RK4 with four steps a day.
    """
    days, runs = contact.shape
    final = np.array(np.broadcast_to(state, (len(model.compartments), runs)), dtype=float, order="C")
    values = np.empty((len(model.parameters), runs))
    for row, name in zip(values, model.names, strict=True):
        row[:] = parameters[name]
    wanted = np.array([list(outputs(model)).index(name) for name in record], dtype=np.int64)
    contact = np.require(contact, float, ["C", "W"])
    out = np.empty((len(record), days, runs))
    kernel = compile_kernel(model)

    def advance(first: int, stop: int) -> None:
        # Ones keep the idle lanes of a last, partial block from dividing by zero.
        kernel(final, values, contact, wanted, out, first, stop, np.ones(len(work_rows(model)) * LANES))

    in_chunks(advance, runs, smallest=16 * LANES)
    return Solution(dict(zip(record, out, strict=True)), final)
