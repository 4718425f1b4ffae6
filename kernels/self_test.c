// What the real kernels ask of a driver: a vectorisable loop, 64-bit integers and atomics.

KERNEL self_test(GLOBAL const u64 *RESTRICT values, GLOBAL u8 *RESTRICT out, GLOBAL u32 *counter, i64 rows) {
    const i64 row = ROW;
    if (row >= rows || ITEM > 0) return;
    u32 sum = 0;
    for (i64 i = 64 * row; i < 64 * row + 64; ++i) {
        out[i] = (u8)POPCOUNT64(values[i]);
        sum += out[i];
    }
    add_count(counter, row, sum);
}
