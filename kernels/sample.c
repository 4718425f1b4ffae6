// Copies a strided part of a field, so that only that part crosses to the host. Specialise on Value.

KERNEL sample(GLOBAL const Value *RESTRICT field, GLOBAL const i64 *RESTRICT row_starts,
              GLOBAL Value *RESTRICT out, i64 rows, i64 columns, i64 step) {
    const i64 row = ROW, begin = ITEM * RUN;
    if (row >= rows) return;
    for (i64 x = begin; x < MIN(begin + RUN, columns); ++x)
        out[row * columns + x] = field[row_starts[row] + x * step];
}
