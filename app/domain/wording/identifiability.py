"""The verdict on a fit in words, for its page and its command."""

from collections.abc import Iterable
from math import expm1

from app.domain.laboratory.identifiability import Findings, IdentifySummary, Standing
from app.domain.series import Series
from app.domain.text import _, count, money

# Errors that call for this much widening are the model's, and no longer the reports'.
POOR_WIDENING = 10


def headline(found: Findings) -> str:
    known, total = found.named(Standing.DETERMINED), len(found.parameters)
    if len(known) == total:
        message = _("These data determine every fitted parameter: {names}.")
    elif known:
        message = _("These data determine {number} of the {total} fitted parameters: {names}.")
    else:
        message = _("These data determine no fitted parameter by itself.")
    return message.format(number=len(known), total=total, names=", ".join(known))


def verdict(found: Findings) -> list[str]:
    """What follows the headline."""
    lines = (
        (
            _("Not identifiable one by one, but only in combination: {names}."),
            "; ".join(", ".join(group) for group in combinations(found)),
        ),
        (
            _("At a bound, and so limited on one side only: {names}."),
            ", ".join(found.named(Standing.AT_BOUND)),
        ),
        (
            _("Not determined even if all the others were known: {names}."),
            ", ".join(found.named(Standing.UNDETERMINED)),
        ),
    )
    return [message.format(names=names) for message, names in lines if names] + [_further(found)]


def combinations(found: Findings) -> list[list[str]]:
    """The parameters that are known only in combination, grouped with those that they trade off with."""
    tied, groups = found.named(Standing.IN_COMBINATION), list[set[str]]()
    for one in found.parameters:
        if one.name in tied:
            group = {one.name, *one.partners}
            groups = [other for other in groups if not other & group] + [
                group.union(*(other for other in groups if other & group))
            ]
    ordered = [[name for name in tied if name in group] for group in groups]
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
    if poor := [one for one in found.misfits if one.widening >= POOR_WIDENING]:
        message = _(
            "With constant rates the model cannot follow these series, and misses by up to {percent}% on a "
            "typical day: {series}. The intervals are widened for that, but a wrong model's parameters mean "
            "little; try a shorter window."
        )
        percent = count(100 * expm1(max(one.error for one in poor)))
        lines.append(message.format(percent=percent, series=_labels(one.series for one in poor)))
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


def _labels(series: Iterable[Series]) -> str:
    return ", ".join(str(one.label) for one in series)
