// A' on a 2-D torus: gathers each node's window of anchors as one 64-bit key and looks it up.
//
// Specialise on the window (ROWS x COLUMNS, reaching SOUTH and WEST of its node), the hash (FACTOR,
// BUCKET_SHIFT, SLOT_SHIFT, SLOT_MASK), Label, CHANNELS(F), which calls F(c) for each output, and the
// work item's block of RUN x STRIP nodes. The key slides north: one row leaves and one enters.

#define LANES MIN(RUN, 32)
#define ROW_MASK ((U64(1) << COLUMNS) - 1)
#define TOP_ROW (COLUMNS * (ROWS - 1))
#define OUTPUT(c) GLOBAL Label *RESTRICT out##c,
#define STORE(c) out##c[y * width + begin + i] = labels[(SLOT_MASK + 1) * c + slot];

KERNEL lookup(GLOBAL const u32 *RESTRICT anchors, GLOBAL const u32 *RESTRICT shifts,
              GLOBAL const u64 *RESTRICT known, GLOBAL const Label *RESTRICT labels, CHANNELS(OUTPUT)
              GLOBAL u32 *missing_count, i64 height, i64 width) {
    const i64 bottom = ROW * STRIP, begin = ITEM * RUN;
    if (bottom >= height || begin >= width) return;
    const i32 count = (i32)MIN(RUN, width - begin);
    u64 keys[RUN];
    for (i32 i = 0; i < RUN; ++i) keys[i] = 0;

    u32 missing = 0;
    for (i64 y = bottom - (ROWS - 1); y < MIN(bottom + STRIP, height); ++y) {
        GLOBAL const u32 *row = anchors + plane_row(wrap(y + ROWS - 1 - SOUTH, height), width);
        for (i32 start = 0; start < count; start += LANES) {
            GLOBAL const u32 *word = row + ((begin + start) >> 5);
            const u64 east = ((u64)word[1] << 32 | word[0]) >> (32 - WEST) << 32;
            const u64 entering = (east | plane_bits(word, -WEST)) >> ((begin + start) & 31);
            for (i64 lane = 0; lane < LANES; ++lane)
                keys[start + lane] = keys[start + lane] >> COLUMNS | (entering >> lane & ROW_MASK) << TOP_ROW;
        }
        if (y < bottom) continue;
        SCALAR_LOOP
#pragma unroll 4
        for (i32 i = 0; i < count; ++i) {
            const u64 hash = keys[i] * FACTOR;
            const u64 slot = ((hash >> SLOT_SHIFT) ^ shifts[hash >> BUCKET_SHIFT]) & SLOT_MASK;
            missing += known[slot] != keys[i];
            CHANNELS(STORE)
        }
    }
    add_count(missing_count, ITEM, missing);
}
