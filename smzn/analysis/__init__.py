"""What is built on exact solves: sampling, reduction, evaluation, and the value of a stochastic solution."""
