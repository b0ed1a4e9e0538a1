"""Book-keeping on ranges of replicas."""


def take(missing: list[range], wanted: range) -> list[range]:
    """Removes from `missing` what `wanted` covers, and returns it."""
    taken, left = [], []
    for gap in missing:
        left.append(range(gap.start, min(gap.stop, wanted.start)))
        taken.append(range(max(gap.start, wanted.start), min(gap.stop, wanted.stop)))
        left.append(range(max(gap.start, wanted.stop), gap.stop))
    missing[:] = [one for one in left if one]
    return [one for one in taken if one]
