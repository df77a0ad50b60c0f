"""Writing files so that a failure loses nothing, and finding the bundled data."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from explicit_drmpc.errors import BadInput


def data_folder() -> Path:
    """The bundled `data/`: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).parent
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def check_writable(path: Path) -> None:
    """Refuse, before any long work, an output that could not be written."""
    if path.is_dir():
        raise BadInput(f"Cannot write {path}: it is a folder. Give a file name.")
    if not path.parent.is_dir():
        raise BadInput(f"Cannot write {path}: the folder {path.parent} does not exist. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise BadInput(f"Cannot write {path}: the folder {path.parent} is read-only. Choose another folder.")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary name with the same suffix, and rename it to `path` once the block succeeds."""
    check_writable(Path(path))
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise BadInput(f"Cannot write {path}: it is not a regular file. Give a file name.")
    draft = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise BadInput(f"Cannot write {path}: {reason}. Check the free space and the permissions there.") from error
    finally:
        with suppress(OSError):
            draft.unlink()
