"""Whether two sweeps describe the same physics, sampled the same way."""

from gpu_sllvm.models.options import OPTIONS, Point, Sampling, key, names_in
from gpu_sllvm.models.sweep import Sweep


def shown(value: object) -> str:
    if isinstance(value, tuple | list):
        return ",".join(map(shown, value[:6])) + ",…" * (len(value) > 6) or "none"
    return (
        "none"
        if value is None
        else f"{value:.10g}"
        if isinstance(value, float)
        else str(value).lower()
        if isinstance(value, bool)
        else str(value)
    )


def difference(first: Sweep, second: Sweep) -> tuple[str, str, str] | None:
    """The first option that differs beside the points and replicas, with its two values."""
    pairs = [
        (name, getattr(first.points[0], name), getattr(second.points[0], name))
        for name in names_in(Point)
        if not OPTIONS[name].swept and name != "method"
    ]
    methods = [{(point.size, point.method) for point in sweep.points} for sweep in (first, second)]
    pairs += [
        ("method", one, other)
        for size, one in methods[0]
        for other_size, other in methods[1]
        if size == other_size or "mean-field" in (one, other)
    ]
    pairs += [(name, getattr(first.sampling, name), getattr(second.sampling, name)) for name in names_in(Sampling)]
    for name, one, other in pairs:
        if one != other:
            return (f"--{key(name)}", shown(one), shown(other) + " with other content" * (shown(one) == shown(other)))
    return None
