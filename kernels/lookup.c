// A' on a 2-D torus: gathers each node's window of anchors as one 64-bit key and looks it up.
//
// Specialise on the window (ROWS x COLUMNS, reaching SOUTH and WEST of its node), the hash (FACTOR,
// BUCKET_SHIFT, SLOT_SHIFT, SLOT_MASK), Label, CHANNELS(F), which calls F(c) for each output, and the
// work item's block of LANES x STRIP nodes. The key slides north: one row leaves and one enters.

#define OUTPUT(c) GLOBAL Label *RESTRICT out##c,
#define STORE(c) out##c[y * width + start + lane] = labels[(SLOT_MASK + 1) * c + slot];

KERNEL lookup(GLOBAL const u32 *RESTRICT anchors, GLOBAL const u32 *RESTRICT shifts,
              GLOBAL const u64 *RESTRICT known, GLOBAL const Label *RESTRICT labels, CHANNELS(OUTPUT)
              GLOBAL u32 *missing_count, i64 height, i64 width) {
    const i64 bottom = ROW * STRIP, start = ITEM * LANES;
    if (bottom >= height || start >= width) return;
    const i32 lanes = (i32)MIN(LANES, width - start);
    u64 keys[LANES];
    for (i32 lane = 0; lane < LANES; ++lane) keys[lane] = 0;

    u32 missing = 0;
    for (i64 y = bottom - (ROWS - 1); y < MIN(bottom + STRIP, height); ++y) {
        GLOBAL const u32 *word = anchors + plane_row(wrap(y + ROWS - 1 - SOUTH, height), width) + (start >> 5);
        const u64 entering = (plane_bits(word, -WEST) | ((u64)word[1] << 32 | word[0]) >> (32 - WEST) << 32) >> (start & 31);
        for (i32 lane = 0; lane < LANES; ++lane)
            keys[lane] = keys[lane] >> COLUMNS | (entering >> lane & ((U64(1) << COLUMNS) - 1)) << COLUMNS * (ROWS - 1);
        if (y < bottom) continue;
        for (i32 lane = 0; lane < lanes; ++lane) {
            const u64 hash = keys[lane] * FACTOR;
            const u32 slot = ((u32)(hash >> SLOT_SHIFT) ^ shifts[hash >> BUCKET_SHIFT]) & SLOT_MASK;
            missing += known[slot] != keys[lane];
            CHANNELS(STORE)
        }
    }
    add_count(missing_count, ITEM, missing);
}
