"""A result as an xarray Dataset, with the options that the sweep varies in the place of the point axis."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError
from gpu_sllvm.options.numbers import without_noise
from gpu_sllvm.results.layout import MISSING_COUNT, Variable
from gpu_sllvm.results.stored import Stored
from gpu_sllvm.sweeps.compare import place_of

if TYPE_CHECKING:
    import xarray


def _with_nan_for_gaps(values: Array, variable: Variable) -> Array:
    if variable.fill == MISSING_COUNT and (values == MISSING_COUNT).any():
        return np.where(values == MISSING_COUNT, np.nan, values)
    return values


def as_dataset(arrays: Mapping[str, Array], stored: Stored, averages_only: bool) -> "xarray.Dataset":
    try:
        import xarray
    except ImportError:
        raise InputError("to_xarray needs xarray: pip install xarray") from None
    sweep, layout = stored.sweep, stored.layout
    chosen = layout.maps | layout.averages
    if not averages_only:
        chosen |= layout.per_replica | layout.snapshots
    data = {}
    for name, variable in chosen.items():
        if name in arrays and all(layout.shape(name)):
            data[name] = (
                variable.axes,
                _with_nan_for_gaps(arrays[name], variable),
                layout.attributes(name),
            )

    coordinates: dict[str, Any] = {}
    for axis in {axis for axes, _, _ in data.values() for axis in axes} - {"point"}:
        coordinates[axis] = (axis, layout.axes[axis], layout.attributes(axis))
    for name in layout.settings:
        meant = [without_noise(point.value(name)) for point in sweep.points]  # so that .sel(predation=0.3) finds it
        place = (("point",), meant) if name in sweep.varied else ((), meant[0])
        coordinates[name] = (*place, layout.attributes(name))
    dataset = xarray.Dataset(data, coordinates, dict(stored.attrs))
    # Written to a file, it would no longer have the layout of a result, so it must not claim to be one.
    del dataset.attrs["generator"]

    dimensions = list(dict.fromkeys(name for name in (*sweep.order, *sweep.varied) if name in sweep.varied))
    if len({place_of(point) for point in sweep.points}) < len(sweep.points):
        raise InputError(f"points of {stored.path} differ only by rounding noise; merge it by itself to join them")
    if not dimensions:
        return dataset.squeeze("point")
    if len(dimensions) == 1:
        return dataset.swap_dims(point=dimensions[0]).sortby(dimensions)
    dataset = dataset.set_index(point=dimensions).unstack("point")
    return dataset.sortby(dimensions).transpose(*dimensions, ...)
