"""What either front end hands on."""

from smzn.compiler.compiled import Compiled
from smzn.smps.reading import Smps

Front = Compiled | Smps
"""A flat program, with the way back to the user's terms."""
