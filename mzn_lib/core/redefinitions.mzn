% The library that smzn flattens with. The flat program has no set variables: they become Booleans.
include "nosets.mzn";
