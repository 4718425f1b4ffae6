// Copies a strided part of a field, so that only this part has to be sent to the host.
//
// Launched by gridca/engine/sampling.py, which defines:
//
//   Value    the type of the field
//   RUN      the elements of a row that one work item copies
//
// Layout: `field` is flat. A row of the part starts there at the index in `row_starts`, and its
// elements are `step` apart. `part` gets `rows` rows of `columns` elements, without gaps.

KERNEL sample(GLOBAL const Value *RESTRICT field, GLOBAL const i64 *RESTRICT row_starts,
              GLOBAL Value *RESTRICT part, i64 rows, i64 columns, i64 step) {
    const i64 row = ROW;
    const i64 begin = ITEM * RUN;
    if (row >= rows) return;
    for (i64 x = begin; x < MIN(begin + RUN, columns); ++x)
        part[row * columns + x] = field[row_starts[row] + x * step];
}
