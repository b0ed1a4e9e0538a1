"""Each rate that a user names is a variable of the result file, so its name must be free there."""

import numpy as np

from gpu_sllvm.models.reactions import Reactions
from gpu_sllvm.results.layout import ATTRIBUTES, STATE_GROUP, Layout
from gpu_sllvm.sweeps.sweep import Sweep


def require_free_names(sweep: Sweep) -> None:
    """Raises InputError for a name that the finished file needs for itself."""
    point = sweep.points[0]
    if not isinstance(point, Reactions):
        return
    layout = Layout(sweep, replicas=np.arange(0), is_complete=True)
    uses = {
        "an axis": layout.axes,
        "a variable": [name for name in layout.variables if layout.variables[name] is not layout.settings.get(name)],
        "an attribute": ATTRIBUTES,
        "a group": [STATE_GROUP],
    }
    for name in point.rate:
        for use, taken in uses.items():
            if name in taken:
                raise point.name_is_taken(name, use)
