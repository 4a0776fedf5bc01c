"""Write a file whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary file that takes the place of `path` if the block ends without an error.

    It lies beside the target and has its suffix, from which writers choose a format. Otherwise
    all is as with `open`: links are followed, and an earlier file keeps its permissions.
    """
    given = Path(path).expanduser()
    if given.is_dir():
        raise _error(errno.EISDIR, path)
    if given.exists() and not os.access(given, os.W_OK):
        raise _error(errno.EACCES, path)
    if given.exists() and not given.is_file():  # a device or a pipe must stay what it is
        yield given
        return
    target = given.resolve()
    temporary = target.with_name(f".{secrets.token_hex(8)}{''.join(given.suffixes)[-32:]}")
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise _error(error.errno or errno.EIO, path) from None
    try:
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _error(code: int, path: str | os.PathLike[str]) -> OSError:
    """The usual error, naming the file that was asked for and not the temporary one."""
    return OSError(code, os.strerror(code), os.fspath(path))
