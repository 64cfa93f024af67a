"""The page's users, and the tokens by which browsers and programs are known, kept as hashes."""

import hashlib
import re
import secrets
import time
from dataclasses import dataclass
from functools import cache

from sqlalchemy import Connection, or_, select
from werkzeug.security import check_password_hash, generate_password_hash

from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.historian.dates import moment
from wearwatch.agent.centre.historian.inserts import upsert
from wearwatch.agent.centre.historian.tables import tokens, users
from wearwatch.agent.errors import AgentError

USER_NAME = re.compile(r"\w[\w.@+-]{0,99}")
SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 1000


@dataclass(frozen=True)
class User:
    name: str
    role: str


class Accounts:
    """Names are kept in lower case, since a phone capitalises them."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def everyone(self) -> list[User]:
        with self._database.engine.connect() as connection:
            query = select(users.c.name, users.c.role).order_by(users.c.name)
            return [User(*it) for it in connection.execute(query)]

    def add(self, name: str, role: str, password: str | None) -> None:
        """One who is there already gets that role and password, and loses every token."""
        if not USER_NAME.fullmatch(name := name.lower()):
            raise AgentError(f"{name[:70]!r} is no user's name; use letters, digits and . @ + - _")
        if password is not None and not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
            raise AgentError(
                f"a password must have {SHORTEST_PASSWORD} to {LONGEST_PASSWORD:,} characters"
            )
        row = {
            "name": name,
            "role": role,
            "password": password and generate_password_hash(password),
        }
        with self._database.transaction() as connection:
            upsert(connection, users, [row])
            connection.execute(tokens.delete().where(tokens.c.name == name))

    def remove(self, name: str) -> None:
        with self._database.transaction() as connection:
            name = _known(connection, name)
            if not connection.scalar(select(users.c.name).where(users.c.name != name).limit(1)):
                raise AgentError(
                    f"{name} is the last user, and the page would be open to all; add another first"
                )
            for table in (users, tokens):
                connection.execute(table.delete().where(table.c.name == name))

    def issue(self, name: str, seconds: float | None = None) -> str:
        """A token that lasts so long. One that has no end takes the place of the last such."""
        token, now = secrets.token_urlsafe(), time.time()
        with self._database.transaction() as connection:
            name, until = _known(connection, name), seconds and moment(now + seconds)
            last = (tokens.c.name == name) & tokens.c.until.is_(None)
            connection.execute(
                tokens.delete().where(tokens.c.until < moment(now) if until else last)
            )
            row = {"digest": _digest(token), "name": name, "until": until}
            connection.execute(tokens.insert(), row)
        return token

    def revoke(self, token: str) -> None:
        with self._database.transaction() as connection:
            connection.execute(tokens.delete().where(tokens.c.digest == _digest(token)))

    def holder(self, token: str) -> User | None:
        current = or_(tokens.c.until.is_(None), tokens.c.until > moment(time.time()))
        query = select(users.c.name, users.c.role).join(tokens, tokens.c.name == users.c.name)
        with self._database.engine.connect() as connection:
            row = connection.execute(
                query.where(tokens.c.digest == _digest(token), current)
            ).first()
        return User(*row) if row else None

    def verify(self, name: str, password: str) -> bool:
        """It takes as long for a name that is not there."""
        query = select(users.c.password).where(users.c.name == name.lower())
        with self._database.engine.connect() as connection:
            stored = connection.scalar(query) if USER_NAME.fullmatch(name) else None
        return check_password_hash(stored or _decoy(), password) and bool(stored)


def _known(connection: Connection, name: str) -> str:
    query = select(users.c.name).where(users.c.name == name.lower())
    if not (USER_NAME.fullmatch(name) and connection.scalar(query)):
        raise AgentError(f"there is no user {name[:70]!r}; see `wearwatch user list`")
    return name.lower()


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


@cache
def _decoy() -> str:
    return generate_password_hash(secrets.token_hex())
