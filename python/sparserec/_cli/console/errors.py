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

# Keys of a context's ``meta``: the exit status of an answer, and that of an error.
STATUS, ERROR_STATUS = "status", "error status"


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
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command."""
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader has all that it wants.
            _drop_output()
        except OSError as error:
            _drop_output()
            cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
            raise _fault(ctx, cause or error) from None
        except MemoryError as error:
            raise _fault(ctx, str(error) or "there is not enough memory") from None
        except (ValueError, OverflowError, ModuleNotFoundError, sr.CapacityError) as error:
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


def _fault(ctx: click.Context, cause: object) -> click.ClickException:
    fault = click.ClickException(terminal.printable(str(cause)))
    fault.exit_code = ctx.meta.get(ERROR_STATUS, 1)  # type: ignore[misc]
    return fault


def _drop_output() -> None:
    """Keep Python from failing once more, aloud, when it flushes standard output at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
