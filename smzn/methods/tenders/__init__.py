"""Branch and price on the tenders: what the first stage hands to the recourse."""

from smzn.methods.tenders.search import check_applies, solve

__all__ = ["check_applies", "solve"]
