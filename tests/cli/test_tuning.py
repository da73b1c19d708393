"""The command's settings for its own process."""

import subprocess
import sys

PROGRAM = """
import sys
from sondedb.cli.tuning import import_xarray_alone
import_xarray_alone()
import xarray as xr
print(xr.DataArray([1.0, 3.0], {"x": [0, 1]}).sel(x=1).item(), None in sys.modules.values())
from metpy.units import units
print((1 * units.km).to("m").magnitude)
"""


def test_xarray_and_metpy_work_after_dask_and_pint_were_hidden():
    ran = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True)
    assert ran.stdout.split() == ["3.0", "False", "1000.0"]
