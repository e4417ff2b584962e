"""Ancestral Benders cuts (Qi and Sen), for general integers in both stages."""

from smzn.methods.abc.search import check_applies, solve

__all__ = ["check_applies", "solve"]
