"""Compartment models as plain data. The solver, the fit and R0 all work from these declarations."""

from dataclasses import dataclass

from app.domain.series import Series

# What a solve calls the day's total of the flows that infect, which must have names.
INFECTIONS = "infections"


@dataclass(frozen=True)
class Flow:
    """People move from `source` to `target` at `rate` per person per day.

    A rate is arithmetic on parameters, compartments, the population `N` and `contact`, the day's
    multiplier of transmission. A flow with a name is totalled by day.
    """

    source: str
    target: str
    rate: str
    name: str | None = None
    infects: bool = False


@dataclass(frozen=True)
class CompartmentModel:
    compartments: tuple[str, ...]
    parameters: tuple[str, ...]
    flows: tuple[Flow, ...]
    # What each series sees, before its reporting scale: arithmetic on compartments and named flows.
    readings: tuple[tuple[Series, str], ...]
    susceptible: str
    immune: str
    infectious: tuple[str, ...]
    in_care: tuple[str, ...] = ()
    mild_share: str | None = None  # the parameter that is the share of the ill who need no care


# Krivorotko and Kabanikhin (2021), equation 3.5, with the sign of the flow from H to R corrected and
# with loss of immunity. `contact` carries their factor 1 - a(t - 2)/5 of the isolation index a.
SEIR_HCD = CompartmentModel(
    compartments=("S", "E", "I", "R", "H", "C", "D"),
    parameters=("alpha_E", "alpha_I", "beta", "eps", "mu", "omega", "t_inc", "t_inf", "t_hosp", "t_crit"),
    flows=(
        Flow("S", "E", "contact * (alpha_E * E + alpha_I * I) / N", name="infected", infects=True),
        Flow("E", "I", "1 / t_inc", name="onsets"),
        Flow("I", "R", "beta / t_inf"),
        Flow("I", "H", "(1 - beta) / t_inf", name="admitted"),
        Flow("H", "R", "(1 - eps) / t_hosp"),
        Flow("H", "C", "eps / t_hosp"),
        Flow("C", "H", "(1 - mu) / t_crit"),
        Flow("C", "D", "mu / t_crit", name="died"),
        Flow("R", "S", "omega"),
    ),
    readings=(
        (Series.CASES, "onsets"),
        (Series.ADMISSIONS, "admitted"),
        (Series.HOSPITALISED, "H + C"),
        (Series.ICU, "C"),
        (Series.VENTILATED, "C"),
        (Series.DEATHS, "died"),
    ),
    susceptible="S",
    immune="R",
    infectious=("E", "I"),
    in_care=("H", "C"),
    mild_share="beta",
)

# Kermack and McKendrick's model, with loss of immunity at the rate omega. Rates are per day.
SIR = CompartmentModel(
    compartments=("S", "I", "R"),
    parameters=("alpha", "beta", "omega"),
    flows=(
        Flow("S", "I", "contact * alpha * I / N", name="infected", infects=True),
        Flow("I", "R", "beta", name="recovered"),
        Flow("R", "S", "omega"),
    ),
    readings=((Series.CASES, "infected"), (Series.RECOVERIES, "recovered")),
    susceptible="S",
    immune="R",
    infectious=("I",),
)

# Krivorotko and Kabanikhin (2021), equation 7.1, with the sign of the flow from C to S corrected.
# C is cross-immune: an exposure infects the share eps of them, and renews the immunity of the others.
SIRC = CompartmentModel(
    compartments=("S", "I", "R", "C"),
    parameters=("alpha", "beta", "delta", "gamma", "eps"),
    flows=(
        Flow("S", "I", "contact * alpha * I / N", name="infected", infects=True),
        Flow("C", "I", "eps * contact * alpha * I / N", name="reinfected", infects=True),
        Flow("C", "R", "(1 - eps) * contact * alpha * I / N"),
        Flow("I", "R", "beta", name="recovered"),
        Flow("R", "C", "delta"),
        Flow("C", "S", "gamma"),
    ),
    readings=((Series.CASES, "infected + reinfected"), (Series.RECOVERIES, "recovered")),
    susceptible="S",
    immune="R",
    infectious=("I",),
)
# Their table 7.1. It comes without a starting state, so it is an example and describes no region.
PUBLISHED_SIRC_RATES = {"alpha": 0.2821, "beta": 0.253, "delta": 0.0889, "gamma": 0.0376, "eps": 0.0928}
