"""Where ``serve -`` gets its questions, since its standard input has the table."""

import os
import stat
import sys
from pathlib import Path
from typing import IO

_ADVICE = (
    "serve - cannot find the link to `sparserec diff --via`, since its standard input has the "
    "table. Give the pipe another name: { PROGRAM | sparserec serve /dev/fd/3 3<&0 <&4; } 4<&0"
)


def behind_pipe() -> IO[bytes]:
    """Open the standard input of the shell that runs ``PROGRAM | sparserec serve -``.

    That is the link only if the shell also has our standard output. Linux shows both.
    """
    ours = os.fstat(sys.stdin.fileno())
    answers = os.fstat(sys.stdout.fileno())
    shell = Path("/proc", str(os.getppid()), "fd")
    try:
        questions = (shell / "0").stat()
        is_shared = os.path.samestat((shell / "1").stat(), answers)
    except OSError:
        raise ValueError(_ADVICE) from None
    if is_shared and stat.S_ISSOCK(answers.st_mode) and os.path.samestat(questions, answers):
        return open(sys.stdout.fileno(), "rb", closefd=False)
    is_link = stat.S_ISFIFO(questions.st_mode) and stat.S_ISFIFO(answers.st_mode)
    if is_shared and is_link and not os.path.samestat(questions, ours):
        return (shell / "0").open("rb")
    raise ValueError(_ADVICE)
