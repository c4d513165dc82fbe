"""The verdict on a fit in words, for its page and its command."""

from math import expm1

from app.domain.laboratory.identifiability import Determinacy, Findings, IdentifySummary
from app.domain.series import Series
from app.domain.text import _, count, joined, money

# Errors that call for this much widening are the model's, and no longer the reports'. An assumption.
POOR_WIDENING = 10


def headline(found: Findings) -> str:
    """Which of the fitted parameters the data determine."""
    known = found.named(Determinacy.DETERMINED)
    total = len(found.parameters)
    if len(known) == total:
        message = _("These data determine every fitted parameter: {names}.")
    elif known:
        message = _("These data determine {number} of the {total} fitted parameters: {names}.")
    else:
        message = _("These data determine no fitted parameter by itself.")
    return message.format(number=len(known), total=total, names=", ".join(known))


def verdict(found: Findings) -> list[str]:
    """What follows the headline: the other parameters, and the series that would help most."""
    lines = []
    if groups := combinations(found):
        names = "; ".join(", ".join(group) for group in groups)
        lines.append(_("Not identifiable one by one, but only in combination: {names}.").format(names=names))
    if names := ", ".join(found.named(Determinacy.AT_BOUND)):
        lines.append(_("At a bound, and so limited on one side only: {names}.").format(names=names))
    if names := ", ".join(found.named(Determinacy.UNDETERMINED)):
        lines.append(_("Not determined even if all the others were known: {names}.").format(names=names))
    return [*lines, _further(found)]


def combinations(found: Findings) -> list[list[str]]:
    """The parameters that are known only in combination, grouped with those that they trade off with."""
    tied = found.named(Determinacy.IN_COMBINATION)
    groups: list[set[str]] = []
    for parameter in found.parameters:
        if parameter.name not in tied:
            continue
        partners = {parameter.name, *parameter.partners}
        # Groups that share a parameter become one.
        overlapping = [group for group in groups if group & partners]
        groups = [group for group in groups if not group & partners]
        groups.append(partners.union(*overlapping))
    ordered = [sorted(group.intersection(tied), key=tied.index) for group in groups]
    return sorted(ordered, key=lambda group: tied.index(group[0]))


def _further(found: Findings) -> str:
    if not found.further:
        return _("The fit already uses every series that this model describes.")
    best = found.further[0]
    if best.halvings < 1 and not best.determines:
        return _("No further series that this model describes would add much.")
    message = _("The further series that would help most: {series}.")
    if best.determines:
        message = _("The further series that would help most: {series}. It should also determine {names}.")
    return message.format(series=best.series.label, names=", ".join(best.determines))


def rt_sentence(found: Findings) -> str:
    """Rt on the last day, which the parameters may determine together when none is determined alone."""
    if not found.rt:
        return _("Under these assumptions the data set no upper limit on Rt.")
    message = _(
        "Together the parameters put Rt on the last day at {value}, with a 95% interval of {low} to {high}."
    )
    low, high = found.rt.interval
    return message.format(value=money(found.rt.value), low=money(low), high=money(high))


def remarks(found: IdentifySummary) -> list[str]:
    """What a reader should know before relying on the verdict."""
    lines = [note.text for note in found.notes]
    if poor := [misfit for misfit in found.misfits if misfit.widening >= POOR_WIDENING]:
        message = _(
            "With constant rates the model cannot follow these series, and misses by up to {percent}% on a "
            "typical day: {series}. The intervals are widened for that, but a wrong model's parameters mean "
            "little; try a shorter window."
        )
        percent = count(100 * expm1(max(misfit.error for misfit in poor)))
        labels = joined(", ", [misfit.series.label for misfit in poor])
        lines.append(message.format(percent=percent, series=labels))
    if Series.ISOLATION_INDEX in found.lacking:
        lines.append(_("The region has no isolation index, so contact is taken as constant."))
    if not found.request.thorough:
        lines.append(
            _("This verdict rests on the slopes at the best fit. A thorough run checks it with profiles.")
        )
    if found.held:
        values = "; ".join(f"{name} = {money(value)}" for name, value in found.held.items())
        lines.append(_("The verdict takes these held values as known: {values}.").format(values=values))
    return lines
