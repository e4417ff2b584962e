"""Bounds from groups of scenarios, for trees that are too large to solve."""

from smzn.methods.groups.passes import check_applies, solve

__all__ = ["check_applies", "solve"]
