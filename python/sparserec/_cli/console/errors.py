"""How a command ends when something is wrong: one message, and no traceback."""

import io
import os
import sys
from typing import Any

import click

import sparserec as sr
from sparserec._cli.console import terminal


class Group(click.Group):
    """Commands in the order in which they were added, whose faults become messages."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """Return the commands' names."""
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command."""
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            result = super().invoke(ctx)
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader has all that it wants.
            _drop_output()
            return None
        except OSError as error:
            _drop_output()
            cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
            raise _fault(cause or error) from None
        except MemoryError as error:
            raise _fault(str(error) or "there is not enough memory") from None
        except (ValueError, OverflowError, ModuleNotFoundError, sr.CapacityError) as error:
            raise _fault(error) from None
        return result


def _fault(cause: object) -> click.ClickException:
    return click.ClickException(terminal.printable(str(cause)))


def _drop_output() -> None:
    """Keep Python from failing once more, aloud, when it flushes standard output at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
