"""Where the engine's machine code is kept. Asking costs nothing: Numba is not imported here."""

import hashlib
import platform
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from smzn.files import cache_folder

_KERNEL_MODULES = ("duals", "jit", "layout", "propagation", "search", "simplex", "specialise", "vectors")


@cache
def folder() -> Path:
    """Named after all of the kernels' source, since Numba notices changes only in a kernel's own file."""
    digest = hashlib.sha256(f"{sys.version} {platform.machine()} {__file__}".encode())
    for path in (Path(__file__).with_name(f"{name}.py") for name in _KERNEL_MODULES):
        digest.update(f"{path.stat().st_mtime} ".encode() + path.read_bytes())
    if (numba := find_spec("numba")) and numba.origin:
        digest.update(str(Path(numba.origin).stat().st_mtime).encode())
    return Path(cache_folder(), f"lanes-{digest.hexdigest()[:16]}")


def is_compiled() -> bool:
    return (folder() / "complete").exists()


def mark_compiled() -> None:
    if folder().is_dir():
        (folder() / "complete").touch()
