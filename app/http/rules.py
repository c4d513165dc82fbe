"""Who may use each route. A route that is not named here is refused to everyone."""

from enum import Enum, auto

from app.domain.accounts import Role


class Access(Enum):
    MACHINERY = auto()  # probes and files, for anyone and at any rate
    ANYONE = auto()  # ways in, and links that are their own proof
    READERS = auto()  # any account, or anyone where reading is public
    MEMBERS = auto()
    ANALYSTS = auto()
    ADMINS = auto()
    # Not with a token: one that leaks must not be able to make others, or to outlive its revocation.
    MEMBERS_IN_PERSON = auto()
    ADMINS_IN_PERSON = auto()
    NOBODY = auto()

    @property
    def role(self) -> Role:
        if self in (Access.ADMINS, Access.ADMINS_IN_PERSON):
            return Role.ADMIN
        return Role.ANALYST if self is Access.ANALYSTS else Role.VIEWER

    @property
    def in_person(self) -> bool:
        return self in (Access.MEMBERS_IN_PERSON, Access.ADMINS_IN_PERSON)


# Each line is a method and its paths; after "API" they lie under /api/v1.
_ROUTES = {
    Access.MACHINERY: """
        GET /healthz /readyz /static/{stamp}/{name}
        HEAD /healthz /readyz
    """,
    Access.ANYONE: """
        GET /shared/{secret} /sign-in /sign-in/provider /sign-in/provider/back /welcome/{secret}
        POST /sign-in /welcome/{secret}
    """,
    Access.READERS: """
        GET / /backtests/{number} /chains /chains/timelines/{number} /chains/{number} /comparisons
        GET /comparisons/searches/{number} /comparisons/timings/{number} /comparisons/{number}
        GET /comparisons/{number}/briefing /comparisons/{number}/results /contests/{number} /docs
        GET /forecasts/{number} /games /games/fits/{number} /games/sweeps/{number} /games/{number} /groups
        GET /groups/{number} /households /households/{number} /imports/{number} /jobs /jobs/{number}
        GET /laboratory /openapi.json /quality-reports/{number} /quality/{code} /record/{code} /records
        GET /records/{number} /regions/{code}
        HEAD /openapi.json
        API GET /backtests /backtests/{id} /chains /chains/timelines/{id} /chains/{id} /comparisons
        API GET /comparisons/presets /comparisons/saved /comparisons/searches/{id} /comparisons/timings/{id}
        API GET /comparisons/{id} /comparisons/{id}/plans /contests/{id} /export /forecasts
        API GET /forecasts/latest /forecasts/{id} /games /games/fits/{id} /games/sweeps/{id} /games/{id}
        API GET /games/{id}/plans /groups /groups/{id} /households /households/{id} /households/{id}/curves
        API GET /hubverse /imports /imports/{id} /jobs /jobs/{id} /leaderboard /models /quality-reports/{id}
        API GET /records/{id} /regions /regions/{code} /regions/{code}/forecasts/latest
        API GET /regions/{code}/observations /regions/{code}/quality /regions/{code}/record
    """,
    Access.MEMBERS: """
        GET /metrics
        API GET /me
    """,
    Access.ANALYSTS: """
        GET /comparisons/{number}/search /comparisons/{number}/shares /feeds /import /import/{token}
        GET /settings/{code}
        POST /archive/{code} /backtests /chains /chains/timelines/{number} /comparisons
        POST /comparisons/searches/{number}/open /comparisons/timings/{number}/open
        POST /comparisons/{number}/capacity /comparisons/{number}/save /comparisons/{number}/search
        POST /comparisons/{number}/shares /comparisons/{number}/timing /contests /feeds
        POST /feeds/{number}/check /feeds/{number}/remove /forecasts /games /games/fits
        POST /games/sweeps/{number} /games/{number} /games/{number}/plans /groups /groups/{number}/again
        POST /households /import /import/{token} /import/{token}/store /imports/{number}/withdraw
        POST /jobs/{number}/cancel /quality/{code} /records /settings/{code}
        API DELETE /comparisons/saved/{id} /feeds/{id} /shares/{id} /webhooks/{id}
        API GET /feeds /feeds/{id} /shares /webhooks
        API PATCH /regions/{code}
        API POST /backtests /chains /chains/timelines /comparisons /comparisons/searches
        API POST /comparisons/timings /comparisons/{id}/shares /contests /feeds /feeds/{id}/check /forecasts
        API POST /games /games/fits /games/sweeps /groups /households /imports /imports/preview
        API POST /imports/{id}/withdraw /jobs/{id}/cancel /records /regions/{code}/overrides /webhooks
        API PUT /comparisons/saved/{id}
    """,
    Access.ADMINS: """
        GET /audit
        API GET /audit
    """,
    Access.MEMBERS_IN_PERSON: """
        GET /account
        POST /account/password /account/revoke/{number} /account/tokens /sign-out
    """,
    Access.ADMINS_IN_PERSON: """
        GET /accounts
        POST /accounts /accounts/change /accounts/invite
    """,
}


def _rules(line: str) -> list[str]:
    method, *paths = line.removeprefix("API ").split()
    return [f"{method} {'/api/v1' * line.startswith('API ')}{path}" for path in paths]


RULES = {
    rule: access
    for access, lines in _ROUTES.items()
    for line in lines.strip().splitlines()
    for rule in _rules(line.strip())
}
