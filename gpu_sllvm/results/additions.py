"""What users have added to a result with other tools. It is carried into the file that takes that one's place."""

import re
from collections.abc import Container, Iterator
from typing import Any

import h5py

from gpu_sllvm.results.hdf5 import plain_attribute
from gpu_sllvm.results.layout import ATTRIBUTES, NEW_IN_FORMAT_2, STATE_GROUP, Layout
from gpu_sllvm.sweeps.sweep import Sweep

# What HDF5 and netCDF note for themselves.
BOOKKEEPING = re.compile(r"CLASS|NAME|DIMENSION_\w+|REFERENCE_LIST|coordinates|_FillValue|_Encoding|_N[eC]\w+|_nc3\w+")


def _added_attributes(item: Any, ours: Container[str] = ()) -> list[str]:
    return [name for name in item.attrs if name not in ours and not BOOKKEEPING.fullmatch(name)]


def _notes(file: Any, layout: Layout) -> Iterator[tuple[str, str]]:
    """Each of our variables with each attribute that has been added to it, or changed."""
    for name in (*layout.axes, *layout.variables):
        if name not in file:
            continue
        ours = layout.attributes(name)
        has_help_text = name in layout.settings  # whose wording may differ between releases
        for attribute in _added_attributes(file[name], ours if has_help_text else ()):
            if attribute not in ours or str(plain_attribute(file[name].attrs[attribute])) != ours[attribute]:
                yield name, attribute


def _added_items(file: Any, layout: Layout) -> list[str]:
    ours = {*layout.axes, *layout.variables, STATE_GROUP}
    if plain_attribute(file.attrs["format_version"]) == 1:
        ours -= {name for name in ours if name.removesuffix("_sem") in NEW_IN_FORMAT_2}
    return [name for name in file if name not in ours]


def _datasets_in(item: Any) -> Iterator[Any]:
    if isinstance(item, h5py.Dataset):
        yield item
    elif isinstance(item, h5py.Group):
        for name in item:
            if isinstance(item.get(name, getlink=True), h5py.HardLink):
                yield from _datasets_in(item[name])


def _is_tied_to_axes(file: Any, name: str) -> bool:
    """Such a variable would no longer fit once the axes have grown, and HDF5 cannot copy its ties."""
    if not isinstance(file.get(name, getlink=True), h5py.HardLink):
        return False
    return any("DIMENSION_LIST" in dataset.attrs or dataset.is_scale for dataset in _datasets_in(file[name]))


def additions(file: Any, layout: Layout) -> list[str]:
    """The names of all of them."""
    notes = [f"{name}.{attribute}" for name, attribute in _notes(file, layout)]
    return _added_attributes(file, ATTRIBUTES) + _added_items(file, layout) + notes


def those_that_cannot_stay(file: Any, layout: Layout, sweep: Sweep) -> list[str]:
    """In the finished file of that sweep, which may also need one of their names for itself."""
    finished = Layout(sweep, layout.axes["replica"], is_complete=True)
    taken = {*finished.axes, *finished.variables}
    return [name for name in _added_items(file, layout) if name in taken or _is_tied_to_axes(file, name)]


def _copy_attribute(name: str, old: Any, new: Any) -> None:
    new.attrs.create(name, old.attrs[name], dtype=old.attrs.get_id(name).dtype)


def carry_over_notes(old: Any, layout: Layout, new: Any) -> None:
    """`layout` is that of the old file."""
    for name, attribute in _notes(old, layout):
        if name in new:
            _copy_attribute(attribute, old[name], new[name])


def carry_over(old: Any, layout: Layout, new: Any) -> None:
    for name in _added_attributes(old, ATTRIBUTES):
        _copy_attribute(name, old, new)
    carry_over_notes(old, layout, new)
    for name in _added_items(old, layout):
        link = old.get(name, getlink=True)
        if name in new or _is_tied_to_axes(old, name):
            continue
        if isinstance(link, h5py.HardLink):
            old.copy(name, new)
        else:
            new[name] = link
