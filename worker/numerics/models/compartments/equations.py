"""A model's equations as the solver takes them: for one population, or copied for each stratum."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

from app.domain.compartments import AT_RISK, INFECTIONS, CompartmentModel, Flow


@dataclass(frozen=True)
class Equations:
    """Compartments, the flows between them, and what can be recorded of them."""

    compartments: tuple[str, ...]
    parameters: tuple[str, ...]
    flows: tuple[Flow, ...]
    outputs: tuple[tuple[str, str], ...]  # a name, and arithmetic on compartments and named flows


def outputs(model: CompartmentModel) -> dict[str, str]:
    """What a solve can record, and the arithmetic behind each."""
    infections = " + ".join(flow.name for flow in model.flows if flow.infects and flow.name) or "0.0"
    derived = {INFECTIONS: infections, AT_RISK: model.at_risk}
    return {name: name for name in model.compartments} | dict(model.readings) | derived


@cache
def equations_of(model: CompartmentModel) -> Equations:
    """For one population in which everybody mixes."""
    return Equations(model.compartments, tuple(model.names), model.flows, tuple(outputs(model).items()))


@cache
def stratified_equations(model: CompartmentModel, strata: int) -> Equations:
    """One copy of the model for each stratum, joined by the flows whose rates have `contact`.

    In such a rate for stratum i, a compartment X stands for the sum over j of mixing[i, j] X_j, and N is
    still the whole population. Compartments and outputs come in the model's order, each for all strata.
    """
    single = equations_of(model)
    own_names = [*single.compartments, *(flow.name for flow in single.flows if flow.name)]
    own = [_names_in(stratum, own_names) for stratum in range(strata)]
    flows = []
    for flow, stratum in product(single.flows, range(strata)):
        names = own[stratum]
        needs_contact = re.search(r"\bcontact\b", flow.rate)
        rate = _renamed(flow.rate, _met_by(stratum, single, strata) if needs_contact else names)
        name = flow.name and names[flow.name]
        flows.append(
            replace(flow, source=names[flow.source], target=names[flow.target], rate=rate, name=name)
        )
    return Equations(
        compartments=tuple(in_stratum(*pair) for pair in product(single.compartments, range(strata))),
        parameters=(*single.parameters, *(mixing_name(*pair) for pair in product(range(strata), repeat=2))),
        flows=tuple(flows),
        outputs=tuple(
            (in_stratum(name, stratum), _renamed(arithmetic, own[stratum]))
            for (name, arithmetic), stratum in product(single.outputs, range(strata))
        ),
    )


def in_stratum(name: str, stratum: int) -> str:
    """What stratified equations call one stratum's copy of a compartment, a flow or an output."""
    return f"{name}__{stratum}"


def mixing_name(stratum: int, other: int) -> str:
    """The parameter that holds one entry of `Strata.mixing`."""
    return f"mixing__{stratum}_{other}"


def _names_in(stratum: int, names: Sequence[str]) -> dict[str, str]:
    return {name: in_stratum(name, stratum) for name in names}


def _met_by(stratum: int, single: Equations, strata: int) -> dict[str, str]:
    """For each compartment, arithmetic for its people as someone in `stratum` meets them."""
    met = {}
    for name in single.compartments:
        terms = [f"{mixing_name(stratum, other)} * {in_stratum(name, other)}" for other in range(strata)]
        met[name] = f"({' + '.join(terms)})"
    return met


def _renamed(arithmetic: str, names: Mapping[str, str]) -> str:
    return re.sub(r"\b[A-Za-z_]\w*", lambda word: names.get(word[0], word[0]), arithmetic)
