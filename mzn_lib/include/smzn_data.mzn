% What smzn needs to evaluate a scenario file.
include "smzn_marks.mzn";

% The extents of all dimensions.
function array[int] of int: smzn_shape(array[$$A] of any $T: x) = smzn_extent(index_set(x));
function array[int] of int: smzn_shape(array[$$A, $$B] of any $T: x) =
  smzn_extent(index_set_1of2(x)) ++ smzn_extent(index_set_2of2(x));
function array[int] of int: smzn_shape(array[$$A, $$B, $$C] of any $T: x) =
  smzn_extent(index_set_1of3(x)) ++ smzn_extent(index_set_2of3(x)) ++ smzn_extent(index_set_3of3(x));
function array[int] of int: smzn_shape(array[$$A, $$B, $$C, $$D] of any $T: x) =
  smzn_extent(index_set_1of4(x)) ++ smzn_extent(index_set_2of4(x)) ++ smzn_extent(index_set_3of4(x)) ++
  smzn_extent(index_set_4of4(x));
function array[int] of int: smzn_shape(array[$$A, $$B, $$C, $$D, $$E] of any $T: x) =
  smzn_extent(index_set_1of5(x)) ++ smzn_extent(index_set_2of5(x)) ++ smzn_extent(index_set_3of5(x)) ++
  smzn_extent(index_set_4of5(x)) ++ smzn_extent(index_set_5of5(x));
function array[int] of int: smzn_shape(array[$$A, $$B, $$C, $$D, $$E, $$F] of any $T: x) =
  smzn_extent(index_set_1of6(x)) ++ smzn_extent(index_set_2of6(x)) ++ smzn_extent(index_set_3of6(x)) ++
  smzn_extent(index_set_4of6(x)) ++ smzn_extent(index_set_5of6(x)) ++ smzn_extent(index_set_6of6(x));

function array[int] of int: smzn_shape(any $T: x) = [];

function array[int] of any $T: smzn_cells(array[$U] of any $T: x) = array1d(x);
function array[int] of any $T: smzn_cells(any $T: x) = [x];
