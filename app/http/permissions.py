"""Who may use each route. One that does not say so with `open_to` is refused to everyone."""

from collections.abc import Callable
from enum import Enum, auto
from typing import TypeVar

from app.domain.accounts import Role

Endpoint = TypeVar("Endpoint", bound=Callable[..., object])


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


def open_to(access: Access) -> Callable[[Endpoint], Endpoint]:
    def mark(endpoint: Endpoint) -> Endpoint:
        vars(endpoint)["access"] = access
        return endpoint

    return mark


def access_of(endpoint: object) -> Access:
    access: Access = getattr(endpoint, "access", Access.NOBODY)
    return access
