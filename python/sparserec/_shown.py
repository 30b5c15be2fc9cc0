"""The one style of repr: ``Name(field=value, ...)``, as a dataclass has it."""


def shown(thing: object, /, **fields: object) -> str:
    """Return the repr of `thing`, given the fields that say most about it."""
    listed = ", ".join(f"{name}={_value(value)}" for name, value in fields.items())
    return f"{type(thing).__name__}({listed})"


def _value(value: object) -> str:
    """Return ``repr(value)``, but a large power of two as ``2**64``."""
    if type(value) is int and value > 2**16 and value.bit_count() == 1:
        return f"2**{value.bit_length() - 1}"
    return repr(value)
