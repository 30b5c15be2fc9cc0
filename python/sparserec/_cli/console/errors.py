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


def _fault(cause: object) -> click.ClickException:
    return click.ClickException(terminal.printable(str(cause)))


def _drop_output() -> None:
    """Keep Python from failing once more, aloud, when it flushes standard output at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
