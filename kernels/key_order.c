// Compares each node's key with the keys in its half ball, and stores the answers in the planes
// `order`, ghosts included. greedy.c explains the half ball and the layout of `order`.
//
// A key may be computed rather than stored, and it takes part in many comparisons. So the keys are
// first *staged*: written out a few rows at a time, in a form that needs no wrapping around.
//
// - On a GPU, `stage_keys` stages a band of rows in a buffer, and `compare_keys` then reads it.
// - On a CPU, `order_keys` does both. A work item stages only what it needs, so that this stays in
//   its core's cache.
//
// Launched by gridca/algorithms/anchors/key_order.py, which puts greedy.c in front, and defines:
//
//   key_at(..., y, x, width)    a function that gives a node's key
//   KEY_PARAMETERS              the first parameters of key_at, each followed by a comma
//   KEY_ARGUMENTS               their names, each followed by a comma
//   HALVES                      the 32-bit words in a key: 1 or 2
//   STAGED                      the address space of staged keys: GLOBAL on a GPU, or else nothing
//   STRIP, CHUNK                the rows, and the most words of a row, for a work item on a CPU
//
// Layout: a staged row has SPAN low halves of keys, and then as many high halves if there are any.
// The keys for the 32 stripes of one word are STRIDE apart. Staging starts 2 * GHOST nodes to the
// west and goes on as far to the east: GHOST for the ghosts, and GHOST more for their neighbours.

// Stages one key, whose low half goes to `place`.
INLINE void stage(STAGED u32 *place, u32 span, u64 key) {
    // A CPU's vectors compare signed numbers. With the top bit flipped, that gives unsigned order.
    place[0] = (u32)key ^ (1u << 31);
    if (HALVES == 2) place[span] = (u32)(key >> 32) ^ (1u << 31);
}

// The low (0) or high (1) halves of the keys at (dy, dx) from those at `index`.
#define STAGED_AT(dy, dx, half) LOOSE(STAGED, rows[dy] + index + (dx) + half * SPAN)

// All ones where the key with the halves `low` and `high` is smaller than the key at (dy, dx).
#if HALVES == 1
#define IF_SMALLER(dy, dx) IF_LESS(low, STAGED_AT(dy, dx, 0))
#else
#define IF_SMALLER(dy, dx)                 \
    (IF_LESS(high, STAGED_AT(dy, dx, 1)) | \
     (IF_EQUAL(high, STAGED_AT(dy, dx, 1)) & IF_LESS(low, STAGED_AT(dy, dx, 0))))
#endif

// The word for plane i is built from its highest stripe down, by doubling it and adding one answer.
// A "yes" is all ones, which is -1. So the sum is the negative of the word, and STORE negates it.
#define DECLARE(i, dy, dx) Words negated##i = 0;
#define COMPARE(i, dy, dx) negated##i += negated##i + IF_SMALLER(dy, dx);
#define STORE(i, dy, dx) AT(planes + i * PITCH) = -negated##i;

#if LANES == 1
// A GPU stages a whole row in the order of its nodes, so adjacent stripes share their margins.
#define STRIDE length
#define SPAN (32 * length + 4 * GHOST)
#else
// A CPU stages a piece of each stripe, with margins of its own.
#define STRIDE (CHUNK + 2 * GHOST)
#define SPAN (32 * STRIDE)
#endif

// Makes one `Words` in each plane of `order`, where `planes` points to that of plane 0. `rows[dy]`
// is the staged row at dy to the north, and `index` is the place there of the keys for stripe 0.
INLINE void compare(STAGED const u32 **rows, i64 index, GLOBAL u32 *planes, u32 length) {
    HALF_BALL(DECLARE)
    index += 31 * (i64)STRIDE;
#pragma unroll 1
    for (i32 turn = 0; turn < 32; ++turn, index -= STRIDE) {
        const Words low = STAGED_AT(0, 0, 0);
        const Words high = STAGED_AT(0, 0, (HALVES - 1));  // unused if a key has only one half
        HALF_BALL(COMPARE)
    }
    HALF_BALL(STORE)
}

#if LANES == 1

// Stages so many rows from `bottom` in `band`. A work item takes one key.
KERNEL stage_keys(GLOBAL u32 *RESTRICT band, KEY_PARAMETERS u32 bottom, u32 row_count, u32 width,
                  u32 height, u32 length) {
    if ((u32)ROW >= row_count || (u32)ITEM >= SPAN) return;
    u32 y = bottom + (u32)ROW;
    u32 x = (u32)ITEM + width - 2 * GHOST;  // adding the width keeps it from being negative
    // These tests spare most work items a division.
    if (y >= height) y %= height;
    if (x >= width) x -= width;
    if (x >= width) x %= width;
    stage(band + ((u32)ROW * HALVES * SPAN + (u32)ITEM), SPAN, key_at(KEY_ARGUMENTS y, x, width));
}

// Makes so many rows of `order` from `bottom`, for which the band must hold TALL rows more. A work
// item takes one word or ghost of every plane.
KERNEL compare_keys(GLOBAL const u32 *RESTRICT band, GLOBAL u32 *RESTRICT order, u32 bottom,
                    u32 row_count, u32 height, u32 length) {
    if (ROW >= row_count || ITEM >= PITCH) return;
    GLOBAL const u32 *rows[TALL + 1];
    for (i32 dy = 0; dy <= TALL; ++dy) rows[dy] = band + (ROW + dy) * HALVES * SPAN;
    compare(rows, GHOST + ITEM, order + (bottom + ROW) * PLANES * PITCH + ITEM, length);
}

#else

// Makes all of `order`. A work item takes STRIP rows of `chunk` words, which are at most CHUNK. It
// walks north, and keeps the last TALL + 1 staged rows in a ring.
KERNEL order_keys(GLOBAL u32 *RESTRICT order, KEY_PARAMETERS u32 chunk, u32 width, u32 height,
                  u32 length) {
    const i64 bottom = ROW * STRIP;
    const i64 top = MIN(bottom + STRIP, (i64)height);
    const i64 begin = ITEM * chunk;  // counted from the row's first ghost
    if (bottom >= top || begin >= PITCH) return;
    const u32 words = (u32)MIN(chunk, PITCH - begin);
    const u32 keys_per_stripe = words + 2 * GHOST;
    u32 ring[TALL + 1][HALVES * SPAN];

    for (i64 newest_row = bottom; newest_row < top + TALL; ++newest_row) {
        // Stage the newest row in place of the oldest.
        const u32 y = (u32)wrap(newest_row, height);
        for (i64 stripe = 0; stripe < 32; ++stripe) {
            u32 *place = ring[newest_row % (TALL + 1)] + stripe * STRIDE;
            u32 x = (u32)wrap(stripe * length + begin - 2 * GHOST, width);
            // The keys are cut where they wrap around the torus, so that each piece is a plain
            // loop. Every piece but the first starts at x = 0.
            for (u32 remaining = keys_per_stripe, count; remaining > 0;
                 remaining -= count, place += count, x = 0) {
                count = MIN(remaining, width - x);
                TWO_VECTOR_LOOP for (u32 i = 0; i < count; ++i)
                    stage(place + i, SPAN, key_at(KEY_ARGUMENTS y, x + i, width));
            }
        }

        // Once the ring is full, its oldest row has its whole half ball there.
        if (newest_row < bottom + TALL) continue;
        const u32 *rows[TALL + 1];
        for (i32 dy = 0; dy <= TALL; ++dy) rows[dy] = ring[(newest_row - TALL + dy) % (TALL + 1)];
        GLOBAL u32 *planes = order + (newest_row - TALL) * PLANES * PITCH + begin;
        for (u32 x = 0; x < words; x += LANES) compare(rows, GHOST + x, planes + x, length);
    }
}

#endif
