"""The threshold search, which chooses its own runs: find.py reads the request, stages.py holds the method."""

from gpu_sllvm.search.find import find_threshold

__all__ = ["find_threshold"]
