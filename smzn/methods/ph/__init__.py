"""Progressive hedging (Rockafellar and Wets): penalties draw the scenarios towards their consensus."""

from smzn.methods.ph.hedging import check_applies, solve

__all__ = ["check_applies", "solve"]
