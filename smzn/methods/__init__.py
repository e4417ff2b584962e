"""The algorithms. Each minimises over the flat program, and sees no MiniZinc text and no concrete solver."""
