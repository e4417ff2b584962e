"""The back ends: each solves one flat problem, again and again, behind the protocol in `session.py`."""
