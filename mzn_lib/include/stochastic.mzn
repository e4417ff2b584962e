% Annotations that make a MiniZinc model stochastic.
% Given one scenario's data, plain MiniZinc ignores them and solves the model as it is.

/** A parameter is revealed at the start of stage \a n; a variable is decided in stage \a n. */
annotation stage(int: n);

/** One stage for each index of an array's first dimension. */
annotation stages(array[int] of int: n);

/** Optimise the probability-weighted mean of the objective. This is the default. */
annotation expected;

/** Optimise the worst scenario's value. */
annotation worst_case;

/** Optimise the mean of the worst 1 - \a a share of outcomes. */
annotation cvar(float: a);

/** Optimise the best value that is reached with probability at least \a a. */
annotation value_at_risk(float: a);

/** Optimise (1 - \a w) * expected + \a w * cvar(\a a). */
annotation mean_cvar(float: w, float: a);

/** This constraint holds with probability at least \a p. */
annotation chance(float: p);

/** This array holds the scenarios' relative weights. */
annotation scenario_weights;

/** Marks \a b as optional: for known data, it keeps at least one optimal solution. */
predicate dominance_breaking_constraint(var bool: b) = b;
