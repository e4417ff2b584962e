"""Dual decomposition (Carøe and Schultz): prices make the scenarios agree, and branching closes the gap."""

from smzn.methods.dd.search import check_applies, solve

__all__ = ["check_applies", "solve"]
