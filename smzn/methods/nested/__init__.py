"""Nested Benders decomposition (Birge), for linear programs with any number of stages."""

from smzn.methods.nested.passes import check_applies, solve

__all__ = ["check_applies", "solve"]
