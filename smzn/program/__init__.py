"""The flat stochastic program, and all that is composed from it."""
