"""Where two models disagree about a plan, in words."""

from app.domain.models import MODELS
from app.domain.planning.comparisons import ComparisonSummary, Outcome
from app.domain.text import _, signed_percent


def disagreements(summary: ComparisonSummary) -> list[str]:
    """For each plan, a sentence about the first outcome on which the two models disagree."""
    wording = _("The models disagree about “{plan}”. {outcome}: {first} with {own}, {second} with {other}.")
    model = MODELS[summary.request.model]
    by_plan: dict[str, str] = {}
    for opinions in summary.opinions:
        if not (model.beside and opinions.other and opinions.disagree) or opinions.plan in by_plan:
            continue
        by_plan[opinions.plan] = wording.format(
            plan=opinions.plan,
            outcome=Outcome(opinions.outcome).label,
            first=signed_percent(opinions.own.median),
            second=signed_percent(opinions.other.median),
            own=model.title,
            other=MODELS[model.beside].title,
        )
    return list(by_plan.values())
