"""Writing a file whole or not at all."""

import os
import secrets
import shutil
import stat
from pathlib import Path

from glmlite.base.errors import DataError

PathLike = str | os.PathLike[str]


def write_file(path: PathLike, content: bytes) -> None:
    """Write beside `path`, then rename: a failure leaves no half file and keeps an old one."""
    target = Path(path).expanduser()
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(content)  # a pipe or device must not be replaced
        elif target.exists() and not target.stat().st_mode & stat.S_IWUSR:
            # A rename would replace it all the same.
            raise DataError(f"{os.fspath(path)} is read-only. Choose another name.")
        else:
            _replace(target.resolve(), content)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DataError(
            f"Cannot write {os.fspath(path)}: {error.strerror}. Check that the folder exists and "
            "that the file is not open in another program."
        ) from error


def _replace(target: Path, content: bytes) -> None:
    temporary = target.with_name(f".glmlite-{secrets.token_hex(6)}.tmp")
    try:
        temporary.write_bytes(content)
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
