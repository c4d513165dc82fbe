"""Compiles a model's declaration into a Runge-Kutta kernel.

The kernel is written out as source text because only straight-line arithmetic lets the compiler advance
several runs in one instruction; a loop over the declared flows is several times slower.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from typing import Any, cast

import numba

from app.domain.compartments import AT_RISK, INFECTIONS, CompartmentModel
from worker.numerics.arrays import Floats, Integers

# Runs advance in blocks of this many, whose working rows stay in the processor's first cache.
LANES = 64
STEPS_PER_DAY = 4

# (state, parameters, contact, wanted outputs, out, first run, stop run, work); `state` is advanced in place.
Kernel = Callable[[Floats, Floats, Floats, Integers, Floats, int, int, Floats], None]

_TEMPLATE = """
def {name}(state, parameters, contacts, wanted, out, first, stop, work):
    for block in range(first, stop, {lanes}):
        width = min({lanes}, stop - block)
        _load(state, block, width, work, 0)
        _load(parameters, block, width, work, {first_parameter})
        for lane in range({lanes}):
            {start_run}
        for day in range(contacts.shape[0]):
            _load(contacts[day : day + 1], block, width, work, {contact_row})
            for lane in range({lanes}):
                {start_day}
            for step in range({steps}):
                for lane in range({lanes}):
                    {take_step}
            for lane in range({lanes}):
                {end_day}
            for index in range(len(wanted)):
                _store(work, {first_output} + wanted[index], out[index, day], block, width)
        for row in range(state.shape[0]):
            _store(work, row, state[row], block, width)
"""


@numba.njit(nogil=True, inline="always")  # type: ignore[untyped-decorator]
def _load(rows: Floats, block: int, width: int, work: Floats, first_row: int) -> None:
    for row in range(rows.shape[0]):
        source, target = rows[row, block:], work[(first_row + row) * LANES :]
        for lane in range(width):
            target[lane] = source[lane]


@numba.njit(nogil=True, inline="always")  # type: ignore[untyped-decorator]
def _store(work: Floats, row: int, values: Floats, block: int, width: int) -> None:
    source, target = work[row * LANES :], values[block:]
    for lane in range(width):
        target[lane] = source[lane]


def outputs(model: CompartmentModel) -> dict[str, str]:
    """What a solve can record, and the arithmetic behind each."""
    infections = " + ".join(flow.name for flow in model.flows if flow.infects and flow.name) or "0.0"
    derived = {INFECTIONS: infections, AT_RISK: model.at_risk}
    return {name: name for name in model.compartments} | dict(model.readings) | derived


def work_rows(model: CompartmentModel) -> list[str]:
    totals = [flow.name for flow in model.flows if flow.name]
    results = [f"out_{name}" for name in outputs(model)]
    return [*model.compartments, *model.names, "N", "contact", *totals, *results]


@cache
def compile_kernel(model: CompartmentModel) -> Kernel:
    source = _source(model, "{name}")
    # numba finds its cached machine code by file and function name, so the name must follow the source.
    name = f"kernel_{hashlib.sha256(source.encode()).hexdigest()[:16]}"
    namespace: dict[str, Any] = {"__name__": __name__, "_load": _load, "_store": _store}
    exec(compile(source.replace("{name}", name), __file__, "exec"), namespace)
    jit = numba.njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract", "arcp"})
    return cast(Kernel, jit(namespace[name]))


def _source(model: CompartmentModel, name: str) -> str:
    rows = work_rows(model)
    if taken := set(rows) & set(re.findall(r"(?<!{)\b\w+", _TEMPLATE)):
        raise ValueError(f"The solver uses these names itself; declare others: {', '.join(sorted(taken))}")
    cell = {row: f"work[{index * LANES} + lane]" for index, row in enumerate(rows)}
    totals = [flow.name for flow in model.flows if flow.name]
    read = [f"{row} = {cell[row]}" for row in rows if not row.startswith("out_")]
    return _TEMPLATE.format(
        name=name,
        lanes=LANES,
        steps=STEPS_PER_DAY,
        first_parameter=len(model.compartments),
        contact_row=rows.index("contact"),
        first_output=len(rows) - len(outputs(model)),
        start_run=f"{cell['N']} = {' + '.join(cell[row] for row in model.compartments)}",
        start_day="; ".join(f"{cell[row]} = 0.0" for row in totals) or "pass",
        take_step="; ".join(read + _step(model, cell)),
        end_day="; ".join(read + [f"{cell[f'out_{row}']} = {text}" for row, text in outputs(model).items()]),
    )


def _step(model: CompartmentModel, cell: dict[str, str]) -> list[str]:
    """One classical Runge-Kutta step. People move by flows, so none is lost beyond rounding."""
    step = 1 / STEPS_PER_DAY

    def net(compartment: str, prefix: str) -> str:
        terms = [
            f"{'+' if flow.target == compartment else '-'} {prefix}_{index}"
            for index, flow in enumerate(model.flows)
            if compartment in (flow.source, flow.target)
        ]
        return f"({' '.join(terms) or 0.0})"

    lines = [f"start_{name} = {name}" for name in model.compartments]
    for stage, advance in enumerate((step / 2, step / 2, step, None)):
        for index, flow in enumerate(model.flows):
            lines.append(f"k{stage}_{index} = ({flow.rate}) * {flow.source}")
        if advance:
            lines += [
                f"{name} = start_{name} + {advance} * {net(name, f'k{stage}')}" for name in model.compartments
            ]
    for index, flow in enumerate(model.flows):
        lines.append(
            f"moved_{index} = {step / 6} * (k0_{index} + k3_{index} + 2.0 * (k1_{index} + k2_{index}))"
        )
        if flow.name:
            lines.append(f"{cell[flow.name]} = {flow.name} + moved_{index}")
    return lines + [f"{cell[name]} = start_{name} + {net(name, 'moved')}" for name in model.compartments]
