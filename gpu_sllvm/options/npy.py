"""Users' arrays with a value for each site of a lattice. Nothing is ever unpickled."""

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError
from gpu_sllvm.options.limits import MOST_SITES


def open_npy(path: str, subject: str, content: str) -> Array:
    """A refusal begins with `subject`, such as "--start lattice.npy", and says what `content` was expected."""
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise InputError(f"{subject} cannot be read: {error.strerror}") from None
    except UnicodeEncodeError as error:
        raise InputError(f"{subject} cannot be read: the locale takes only {error.encoding} in a name") from None
    except Exception as error:  # NumPy's header parser raises whatever the damage leads it to
        raise InputError(f"{subject} is not a .npy array of {content}, as numpy.save writes: {error}") from None


def require_shape_of_a_lattice(array: Array, subject: str) -> None:
    has_equal_sides = len(set(array.shape)) == 1
    if not (1 <= array.ndim <= 4 and has_equal_sides and 2 <= array.size <= MOST_SITES):
        raise InputError(f"{subject} has shape {array.shape}; it needs 1 to 4 equal sides, each the --size")
