"""Where compiled kernels are kept.

numba's own cache notices a change only in the file that defines an entry point, and writes beside the source. Here
a module's kernels go into the user's cache folder, under a digest of all the source that they can reach. So stale
machine code never runs, and the install folder may be read-only.
"""

import hashlib
import os
import re
import tempfile
from functools import cache
from pathlib import Path

import numba
import platformdirs

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from explicit_drmpc\.([\w.]+) import", re.MULTILINE)
_CALLEE = re.compile(rb"^@inner$", re.MULTILINE)
_MACHINERY = ("_compilers.py", "_pointers.py", "_instructions.py")


@cache
def cache_folder(module: Path) -> Path | None:
    """A writable folder for this version of the module's kernels, or None if there is none."""
    digest = hashlib.sha256(f"{numba.__version__} {os.environ.get('NUMBA_BOUNDSCHECK')}".encode())
    for source in [*(Path(__file__).with_name(name) for name in _MACHINERY), *_reach(module)]:
        digest.update(_text(source))
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("explicit-drmpc", appauthor=False)
    folder = Path(root) / f"{module.parent.name}{module.stem}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def _reach(module: Path) -> list[Path]:
    """The module, and those from which it may take a callee, a constant or a named tuple, however indirectly."""
    found = [module]
    for source in found:
        found += [other for other in _imports(source) if other not in found]
    return found


@cache
def _imports(module: Path) -> tuple[Path, ...]:
    found = []
    for name in _IMPORT.findall(_text(module)):
        path = _ROOT.joinpath(*name.decode().split("."))
        if path.is_dir():
            found += [source for source in sorted(path.glob("*.py")) if _CALLEE.search(_text(source))]
        elif path.parent != _ROOT:
            found.append(path.with_suffix(".py"))
    return tuple(dict.fromkeys(found))


@cache
def _text(source: Path) -> bytes:
    return source.read_bytes().replace(b"\r\n", b"\n")
