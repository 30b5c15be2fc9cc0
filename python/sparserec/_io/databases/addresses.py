"""The addresses of servers, which may hold a password that no message must show."""

import os
import re

from sparserec._io.notes import fault

# SQLAlchemy writes the name of a driver after a plus.
_POSTGRES = re.compile(r"postgres(?:ql)?(?:\+\w+)?://", re.IGNORECASE)
# This is libpq's other form, as in ``host=a dbname=shop``. But ``service=web/*`` is a pattern.
_KEYWORDS = re.compile(r"\s*(\w+\s*=.*\s\w+\s*=|(service|password|dbname)=[^/*?\[]*$)")
_OTHER = re.compile(r"\s*(?:jdbc:)?(?:[a-z][\w+]+://|postgres\w*:/)", re.IGNORECASE)

_AFTER_USER = re.compile(r"(\w\w:/+[^:/@\s]*):.*@", re.DOTALL)
_AFTER_KEYWORD = re.compile(r"(password\s*=).*", re.IGNORECASE | re.DOTALL)


def is_address(text: str) -> bool:
    """Whether text is the address of a PostgreSQL server. That of any other server is refused."""
    if os.path.exists(text):  # noqa: PTH110
        return False
    if _POSTGRES.match(text) or _KEYWORDS.match(text):
        return True
    if other := _OTHER.match(text):
        cause = (
            "an address that starts with {start:quoted} is not read. Give a path, or an address "
            "that starts with postgresql://"
        )
        raise fault(None, "not read", cause, start=other[0])
    return False


def for_libpq(address: str) -> str:
    """Return an address as libpq takes it."""
    start = _POSTGRES.match(address)
    return f"postgresql://{address[start.end() :]}" if start else address


def hidden(text: str) -> str:
    """Return text without anything that may be the password of an address in it."""
    keyword = _AFTER_KEYWORD.search(text)
    after_user = _AFTER_USER.search(text)
    if keyword and after_user and keyword.start() < after_user.end():
        # Either may lie inside the other.
        return text[: min(keyword.end(1), after_user.end(1))] + "***"
    return _AFTER_KEYWORD.sub(r"\1***", _AFTER_USER.sub(r"\1:***@", text))
