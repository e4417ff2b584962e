"""Random models of every kind against enumeration. `python -m tests.differential FIRST COUNT` runs many."""
