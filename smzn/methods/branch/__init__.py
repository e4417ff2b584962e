"""Branch and bound over the first stage, with all scenarios bounded at once in vector lanes."""

from smzn.methods.branch.coordinator import check_applies, solve, solve_unless_slow

__all__ = ["check_applies", "solve", "solve_unless_slow"]
