"""Where the kernels' machine code is kept. Asking costs nothing: Numba is not imported here."""

import hashlib
import platform
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from smzn.files import cache_folder

_KERNEL_MODULES = {
    "lanes": ("duals", "layout", "propagation", "search", "simplex", "specialise", "vectors"),
    "dense": ("layout", "basis", "simplex", "search"),
    "steps": ("search",),
}


@cache
def folder(package: str) -> Path:
    """Named after all of the kernels' source, since Numba notices changes only in a kernel's own file."""
    digest, here = hashlib.sha256(f"{sys.version} {platform.machine()} {__file__}".encode()), Path(__file__).parent
    for path in (here / "jit.py", *(here / package / f"{name}.py" for name in _KERNEL_MODULES[package])):
        digest.update(f"{path.stat().st_mtime} ".encode() + path.read_bytes())
    if (numba := find_spec("numba")) and numba.origin:
        digest.update(str(Path(numba.origin).stat().st_mtime).encode())
    return Path(cache_folder(), f"{package}-{digest.hexdigest()[:16]}")


def is_compiled(package: str) -> bool:
    return (folder(package) / "complete").exists()


def mark_compiled(package: str) -> None:
    if folder(package).is_dir():
        (folder(package) / "complete").touch()
