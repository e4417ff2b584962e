% Each `one_of` becomes a variable that picks an outcome, so the data become functions of such variables.
include "smzn_marks.mzn";

predicate smzn_choice(var int: pick, array[int] of float: weights);

function var int: smzn_pick(int: count, array[int] of float: weights) :: promise_total :: no_cse =
  let {
    constraint assert(count > 0, "one_of has nothing to pick from.\nList at least one value.");
    constraint assert(
      length(weights) = count, "one_of has \(count) values but \(length(weights)) weights.\nGive one weight for each."
    );
    constraint assert(
      min(weights) >= 0 /\ sum(weights) > 0, "one_of has weights that are negative or all zero.\nCorrect them."
    );
    var 1..count: pick;
    constraint smzn_choice(pick, weights);
  } in pick;

function array[int] of float: smzn_equal(int: count) = [1.0 | i in 1..count];

function var $T: one_of(array[$$A] of $T: values, array[$$W] of float: weights) :: no_cse =
  array1d(values)[smzn_pick(length(values), array1d(weights))];
function var $T: one_of(array[$$A] of $T: values) :: no_cse = one_of(values, smzn_equal(length(values)));

function array[int] of var $T: one_of(array[$$A, $$B] of $T: rows, array[$$W] of float: weights) :: no_cse =
  let { var int: pick = smzn_pick(card(index_set_1of2(rows)), array1d(weights)) } in
  [[rows[i, j] | i in index_set_1of2(rows)][pick] | j in index_set_2of2(rows)];
function array[int] of var $T: one_of(array[$$A, $$B] of $T: rows) :: no_cse =
  one_of(rows, smzn_equal(card(index_set_1of2(rows))));

function var $$E: one_of(set of $$E: values, array[$$W] of float: weights) :: no_cse =
  one_of([v | v in values], weights);
function var $$E: one_of(set of $$E: values) :: no_cse = one_of([v | v in values]);
