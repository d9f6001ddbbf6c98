"""Traces and labelled arrays in netCDF files."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Final

from bayescoal.data.arrays import Trace
from bayescoal.data.errors import InputError
from bayescoal.run.storage.folders import replacing

if TYPE_CHECKING:
    from xarray import Dataset

ENGINE: Final = "h5netcdf"


def write_groups(datasets: Mapping[str, "Dataset"], path: Path) -> None:
    """Write each xarray Dataset as a group."""
    # HDF5 can crash the interpreter when a write fails, so it writes to memory and never meets a full disk.
    image = io.BytesIO()
    for index, (name, dataset) in enumerate(datasets.items()):
        large = {key: {"zlib": True, "complevel": 1} for key, v in dataset.items() if v.nbytes > 1 << 20}
        dataset.to_netcdf(image, mode="a" if index else "w", group=name, engine=ENGINE, encoding=large)
    with replacing(path) as scratch:
        scratch.write_bytes(image.getvalue())


def write_trace(trace: Trace, path: Path) -> None:
    from bayescoal.bayes.arviz_compat import groups_of

    write_groups(groups_of(trace), path)


def read_groups(path: Path) -> dict[str, "Dataset"]:
    """Read every group into memory and close the file, so that the run can be replaced while in use."""
    import xarray as xr

    try:
        with xr.open_datatree(path, engine=ENGINE, decode_timedelta=False) as tree:
            return {name: child.to_dataset().load() for name, child in tree.children.items()}
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} is damaged or is not netCDF ({error}). Run the analysis again.") from None


def read_trace(path: Path) -> Trace:
    from bayescoal.bayes.arviz_compat import trace_from_groups

    return trace_from_groups(read_groups(path))
