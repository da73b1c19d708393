"""Settings of the whole process that make the command faster. A program that uses `Archive` keeps its own."""

import atexit
import gc
import os
import sys
from contextlib import suppress


def tune_process() -> None:
    """Call it before NumPy is imported."""
    # Imports and rows make many objects and few cycles: collecting them often, and at exit, would take a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Our matrices are small. More threads would only spin, on cores that the workers need.
    os.environ.setdefault("OMP_NUM_THREADS", "1")


def import_xarray_alone() -> None:
    """Without Dask and Pint, which xarray would take a second to import, only to ask whether an array is theirs.

    It asks with its first array, and remembers the answer. Afterwards they can be imported as usual.
    """
    hidden = [name for name in ("dask", "pint") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]  # None makes an import fail
    try:
        import xarray as xr

        with suppress(ImportError):  # a later xarray takes a hidden Dask for an imported one, and just asks again
            xr.Dataset({"any": ("x", [0.0])}, {"x": [0.0]})
    finally:
        for name in hidden:
            del sys.modules[name]
