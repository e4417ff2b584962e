"""The L-shaped method (Van Slyke and Wets), and its integer form (Laporte and Louveaux)."""

from smzn.methods.lshaped.search import check_applies, solve

__all__ = ["check_applies", "solve"]
