"""How a command ends when something is wrong: one message, and no traceback."""

import errno
import io
import os
import stat
import sys
from typing import Any

import click

import sparserec as sr
from sparserec._cli.console import terminal
from sparserec._io.databases import addresses
from sparserec._io.notes import InputError, Note

# Keys of a context's ``meta``: the exit status of an answer, and that of an error.
STATUS = "status"
ERROR_STATUS = "error status"

_TAKE_PATTERNS = {"top", "changes", "quantiles", "diff", "serve", "sketch"}


class Group(click.Group):
    """Commands in the order in which they were added, whose faults become messages."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """Return the commands' names."""
        return list(self.commands)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        """Read the arguments, which may print the help, and run the command."""
        if sys.platform == "win32" and _is_pipe(sys.stdout):
            pipe = io.BufferedWriter(_WindowsPipe(sys.stdout.fileno(), "w", closefd=False))
            sys.stdout = io.TextIOWrapper(pipe, sys.stdout.encoding, sys.stdout.errors)
        # On Windows, click would turn a pattern into several arguments, where it is one table.
        given = args[0] if args else kwargs.get("args")
        words = given or sys.argv[1:]
        expands = _TAKE_PATTERNS.isdisjoint(words[:1])
        return super().main(*args, **kwargs, windows_expand_args=expands)

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command."""
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except click.UsageError as error:
            # It may quote an argument.
            message = error.format_message()
            if addresses.hidden(message) == message:
                raise
            raise click.UsageError(addresses.hidden(message), error.ctx) from None
        except BrokenPipeError:
            # The reader has all that it wants.
            _drop_output()
        except OSError as error:
            _drop_output()
            raise _fault(ctx, error) from None
        except (
            ValueError,
            OverflowError,
            MemoryError,
            ModuleNotFoundError,
            sr.CapacityError,
        ) as error:
            raise _fault(ctx, error) from None
        if status := ctx.meta.get(STATUS):
            ctx.exit(status)


class _WindowsPipe(io.FileIO):
    """Standard output, raising `BrokenPipeError` where Windows reports EINVAL.

    That code has many other causes, so only the write itself can tell that the reader has gone.
    """

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise


def _is_pipe(stream: Any) -> bool:
    try:
        return stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode)
    except OSError:
        return False


def worded(cause: object) -> str:
    """Return the text of an error or a note."""
    if isinstance(cause, OSError) and cause.strerror:
        return f"{cause.filename}: {cause.strerror}" if cause.filename else cause.strerror
    if isinstance(cause, MemoryError):
        return str(cause) or "there is not enough memory"
    if isinstance(cause, Exception) and len(cause.args) == 1 and isinstance(cause.args[0], Note):
        cause = cause.args[0]
    return terminal.worded(cause if isinstance(cause, str) else str(cause))


def _without_passwords(error: Exception) -> str:
    """An address may have been given in place of any other argument."""
    if isinstance(error, OSError) and isinstance(error.filename, str):
        return f"{addresses.hidden(error.filename)}: {error.strerror}"
    return addresses.hidden(worded(error))


def _fault(ctx: click.Context, error: Exception) -> click.ClickException:
    message = terminal.printable(_without_passwords(error))
    if isinstance(error, InputError) and error.kind == "option":
        return click.UsageError(message)
    fault = click.ClickException(message)
    fault.exit_code = ctx.meta.get(ERROR_STATUS, 1)  # type: ignore[misc]
    return fault


def _drop_output() -> None:
    """Keep Python from failing once more, aloud, when it flushes standard output at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
