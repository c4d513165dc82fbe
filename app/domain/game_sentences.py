"""What a game and a sweep say, in words. Pages and the command share them."""

from app.domain.game_results import Answer, GameSummary, Solution, Sweep
from app.domain.games import Form, setting_title
from app.domain.text import _, day_and_month, rough

# A game without a region is told for this many people.
EXAMPLE_POPULATION = 100_000
# Results closer than this are called the same.
SAME = 0.05
# Shares of fewer people than this mean nothing.
FEWEST_INFECTIONS = 10
# Beyond these gaps the uncontrolled game does not pass for the region's fit.
LARGEST_EARLY_ERROR, LARGEST_TOTAL_GAP = 0.1, 0.2

ASSUMED = _(
    "The costs are assumptions, not estimates, and other costs give other answers. "
    "This shows a mechanism; it is not a forecast."
)


def people(game: GameSummary, value: float) -> float:
    return value if game.start else value * EXAMPLE_POPULATION


def when(game: GameSummary, day: int) -> str:
    if day in (0, game.request.days):
        return _("at the end") if day else _("at the start")
    dated = game.date_of(day)
    return _("around {day}").format(day=day_and_month(dated)) if dated else _("on day {day}").format(day=day)


def change(answer: Answer, solution: Solution, against: Solution = Solution.UNCONTROLLED) -> float:
    """In infections, as a share."""
    before = answer.solutions[against].infections
    return answer.solutions[solution].infections / before - 1 if before else 0


def headline(game: GameSummary) -> str:
    if game.start and max(one.infections for one in game.solutions.values()) < FEWEST_INFECTIONS:
        text = _("There is no epidemic to react to: the game has under {fewest} infections in {days} days.")
        return text.format(fewest=FEWEST_INFECTIONS, days=game.request.days)
    return " ".join(filter(None, (_direction(game), _own_choices(game), _coordination(game))))


def _direction(game: GameSummary) -> str:
    """Said only where a reader would otherwise picture a wave that is on its way."""
    if not game.start or game.start.rt.low >= 1:
        return ""
    if game.start.rt.high >= 1:
        text = _("Rt is about {rt:.2f}, so it is unsure whether the epidemic is growing at all.")
    elif game.solutions[Solution.UNCONTROLLED].rising_at_end:
        text = _("The epidemic is shrinking (Rt about {rt:.2f}), and regrows only as immunity fades.")
    else:
        text = _("The epidemic is already shrinking (Rt about {rt:.2f}) without any further effort.")
    return text.format(rt=game.start.rt.median)


def _own_choices(game: GameSummary) -> str:
    before, after = (game.solutions[one] for one in (Solution.UNCONTROLLED, Solution.NASH))
    moved = change(game, Solution.NASH)
    if moved < -SAME:
        text = _(
            "by themselves people cut infections by {share:.0%}, from {before} to {after} in {days} days."
        )
    elif moved <= SAME:
        text = _("people's own choices change little: {after} infections in {days} days, against {before}.")
    else:
        text = _("people's own choices raise infections, from {before} to {after} in {days} days.")
    counts = {
        "before": rough(people(game, before.infections)),
        "after": rough(people(game, after.infections)),
    }
    text = text.format(share=min(-moved, 0.99), days=game.request.days, **counts)
    return _("At the assumed costs, {finding}").format(finding=text)


def _coordination(game: GameSummary) -> str:
    moved, ratio = change(game, Solution.PLANNER, Solution.NASH), game.price_of_anarchy
    if moved < -SAME:
        text = _("Coordination would bring that down to {number}")
    elif moved <= SAME:
        text = _("Coordination would leave about as many")
    else:
        text = _("A planner with these costs would accept more, {number},")
    text = text.format(number=rough(people(game, game.solutions[Solution.PLANNER].infections)))
    if not ratio or ratio < 1.01:
        return _("{infections} and save under 1% of the cost.").format(infections=text)
    saved = min(1 - 1 / ratio, 0.99)
    return _("{infections} and save {share:.0%} of the cost, counting both illness and effort.").format(
        infections=text, share=saved
    )


def warnings(game: GameSummary) -> list[str]:
    """What must be read before any number."""
    text = _(
        "“{solution}” did not converge: after {iterations} iterations {share} of its cost could still be "
        "saved. Its numbers are approximate; more noise or a higher effort of changing may help."
    )
    found = [
        text.format(solution=name.label, iterations=one.iterations, share=f"{100 * one.measure:.2g}%")
        for name, one in game.unconverged.items()
    ]
    if game.start and game.start.early_error > LARGEST_EARLY_ERROR:
        text = _(
            "The game could not be matched to the region's fit: without any reaction, its daily infections "
            "are up to {gap:.0%} off in the first two weeks. Do not read its numbers as the region's."
        )
        found.append(text.format(gap=game.start.early_error))
    elif game.start and abs(game.start.total_ratio - 1) > LARGEST_TOTAL_GAP:
        text = _(
            "The game starts as the region's fit does but drifts from it: without any reaction it has "
            "{ratio:.2g} times the fit's infections. Fewer days, or the model SIRC, keep it closer."
        )
        found.append(text.format(ratio=game.start.total_ratio))
    return found


def cautions(game: GameSummary) -> list[str]:
    """What a reader would otherwise take the numbers to mean."""
    found, start = [], game.start
    if start:
        text = _("Rt is likely {low:.2f} to {high:.2f}. The game takes the middle, and has no bands.")
        found.append(text.format(low=start.rt.low, high=start.rt.high))
        found.append(_("Infections include those never reported, so they are several times the cases."))
    if game.request.form is Form.PUBLISHED:
        found.append(
            _(
                "In the published form complying protects nobody. People meet only those at their own level, "
                "so they avoid infection by spreading out."
            )
        )
    elif change(game, Solution.NASH) > SAME:
        found.append(
            _(
                "Infections rise because people give up compliance that the starting level or the noise gave "
                "them. Both are assumptions, so this is no warning of a new wave."
            )
        )
    uncontrolled, nash, planner = (game.solutions[one] for one in Solution)
    if change(game, Solution.NASH) < -SAME and nash.infected_at_end > uncontrolled.infected_at_end:
        text = _("Own choices draw the wave out: {number} are still infected at the end, against {other}.")
        left = [rough(people(game, one.infected_at_end)) for one in (nash, uncontrolled)]
        found.append(text.format(number=left[0], other=left[1]))
    if planner.rising_at_end:
        text = _(
            "Coordination ends with {number} infected and rising. The planner does not look past the last "
            "day, so some infections are postponed, not prevented."
        )
        found.append(text.format(number=rough(people(game, planner.infected_at_end))))
    return found + [note.text for note in start.notes] if start else found


def sweep_sentences(sweep: Sweep) -> list[str]:
    """Points that did not converge are left out, unless none did."""
    settled = {name: [one for one in points if not one.unconverged] for name, points in sweep.points.items()}
    changes = {
        name: [change(one, Solution.NASH) for one in points]
        for name, points in (settled if any(settled.values()) else sweep.points).items()
        if points
    }
    every = [one for values in changes.values() for one in values]
    text = _("Across these assumptions, people's own choices change infections by {low} to {high}.")
    found = [text.format(low=signed(min(every)), high=signed(max(every)))]
    widest = sorted(changes, key=lambda name: min(changes[name]) - max(changes[name]))[:2]
    if max(every) - min(every) > SAME:
        found.append(
            _("What matters most: {names}.").format(names=", ".join(map(setting_title, widest)).lower())
        )
    if ratios := [
        one.price_of_anarchy for points in settled.values() for one in points if one.price_of_anarchy
    ]:
        text = _("The price of anarchy runs from {low:.3g} to {high:.3g}.")
        found.append(text.format(low=min(ratios), high=max(ratios)))
    return found


def sweep_warnings(sweep: Sweep) -> list[str]:
    points = [one for points in sweep.points.values() for one in points]
    found = warnings(sweep)
    if unsettled := sum(bool(one.unconverged) for one in points):
        text = _(
            "{number} of {total} games did not converge; they are marked, and their numbers are approximate."
        )
        found.append(text.format(number=unsettled, total=len(points)))
    if missing := len(sweep.request.sweep_values()) - len(points):
        found.append(_("Values left out because they need a finer grid: {number}.").format(number=missing))
    return found


def signed(share: float) -> str:
    """A change that never claims to be all."""
    return f"{max(share, -0.99):+,.0%}".replace("-", "−") if abs(share) >= 0.005 else "0%"
