% Each random function becomes a variable that smzn draws, so the data become functions of such variables.
% smzn puts `smzn_` before the names in a scenario file, since MiniZinc's own would draw at once.

predicate smzn_draw_float(string: law, var float: result, array[int] of var float: arguments);
predicate smzn_draw_int(string: law, var int: result, array[int] of var float: arguments);

function var float: smzn_float(string: law, array[int] of var float: arguments) :: promise_total :: no_cse =
  let { var float: result; constraint smzn_draw_float(law, result, arguments) } in result;
function var int: smzn_int(string: law, array[int] of var float: arguments) :: promise_total :: no_cse =
  let { var int: result; constraint smzn_draw_int(law, result, arguments) } in result;
% With its range known, it can index an array.
function var int: smzn_int(string: law, array[int] of var float: arguments, var int: low, var int: high)
  :: promise_total :: no_cse =
  if has_bounds(low) /\ has_bounds(high) /\ lb(low) < ub(high) then
    let { var lb(low)..ub(high): result; constraint smzn_draw_int(law, result, arguments) } in result
  else
    smzn_int(law, arguments)
  endif;

function var float: smzn_cauchy(var float: mean, var float: scale) :: no_cse = smzn_float("cauchy", [mean, scale]);
function var float: smzn_chisquared(var float: n) :: no_cse = smzn_float("chisquared", [n]);
function var float: smzn_exponential(var float: lambda) :: no_cse = smzn_float("exponential", [lambda]);
function var float: smzn_fdistribution(var float: a, var float: b) :: no_cse = smzn_float("fdistribution", [a, b]);
function var float: smzn_gamma(var float: shape, var float: scale) :: no_cse = smzn_float("gamma", [shape, scale]);
function var float: smzn_lognormal(var float: mean, var float: std) :: no_cse = smzn_float("lognormal", [mean, std]);
function var float: smzn_normal(var float: mean, var float: std) :: no_cse = smzn_float("normal", [mean, std]);
function var float: smzn_tdistribution(var float: n) :: no_cse = smzn_float("tdistribution", [n]);
function var float: smzn_uniform(var float: low, var float: high) :: no_cse = smzn_float("uniform", [low, high]);
function var float: smzn_weibull(var float: shape, var float: scale) :: no_cse = smzn_float("weibull", [shape, scale]);

function var bool: smzn_bernoulli(var float: p) :: no_cse = smzn_int("bernoulli", [p]) >= 1;
function var int: smzn_binomial(var int: t, var float: p) :: no_cse = smzn_int("binomial", [t, p], 0, t);
function var int: smzn_discrete_distribution(array[int] of var int: weights) :: no_cse =
  smzn_int("discrete_distribution", weights, 0, length(weights) - 1);
function var int: smzn_poisson(var float: mean) :: no_cse = smzn_int("poisson", [mean]);
function var int: smzn_uniform(var int: low, var int: high) :: no_cse =
  smzn_int("uniform_int", [low, high], low, high);

% MiniZinc rounds only known numbers.
function int: smzn_ceil(float: x) = ceil(x);
function int: smzn_floor(float: x) = floor(x);
function int: smzn_round(float: x) = round(x);
function var int: smzn_ceil(var float: x) = smzn_int("ceil", [x]);
function var int: smzn_floor(var float: x) = smzn_int("floor", [x]);
function var int: smzn_round(var float: x) = smzn_int("round", [x]);
