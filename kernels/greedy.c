// One greedy step of S_k on a 2-D torus, all its rounds in three launches. Flags are bit planes.
//
// Specialise on Key, K, BALL(F), which calls F(dy, dx) for each neighbour in the power, and RUN, the
// nodes (in `drop`, the words) for each work item: 1 or a multiple of 32.
// A decided node's key is SILENT, so it loses every comparison without its flag being read.

#define LANES MIN(RUN, 32)
#define LANE_MASK (~0u >> (32 - LANES))
#define SILENT ((Key)~(Key)0)
#define FEW 2

#define LEAST_INSIDE(dy, dx) least = MIN(least, keys[rows[K + dy] + x + dx]);
#define LEAST_WRAPPED(dy, dx) { const Key key = keys[rows[K + dy] + wrap(x + dx, width)]; least = MIN(least, key); }

// An undecided node with the smallest key in its ball becomes an anchor.
KERNEL join(GLOBAL const Key *RESTRICT keys, GLOBAL const u32 *RESTRICT undecided, GLOBAL u32 *RESTRICT anchors,
            i64 height, i64 width) {
    const i64 y = ROW, begin = ITEM * RUN, end = MIN(begin + RUN, width);
    if (y >= height) return;
    i64 rows[2 * K + 1];
#pragma unroll
    for (i32 i = 0; i <= 2 * K; ++i) rows[i] = wrap(y + i - K, height) * width;

    for (i64 start = begin; start < end; start += LANES) {
        const i64 word = plane_row(y, width) + (start >> 5);
        const u32 open = undecided[word] >> (start & 31) & LANE_MASK;
        if (open == 0) continue;
        u32 joined = 0;
        if (POPCOUNT32(open) > FEW && start >= K && start + LANES + K <= width) {
            // Testing the whole word in vector registers beats picking out its nodes.
            for (i32 lane = 0; lane < LANES; ++lane) {
                const i64 x = start + lane;
                Key least = SILENT;
                BALL(LEAST_INSIDE)
                joined |= (u32)(keys[rows[K] + x] <= least) << lane;
            }
            joined &= open;
        } else {
            for (u32 rest = open; rest != 0; rest &= rest - 1) {
                const u32 lane = POPCOUNT32(~rest & (rest - 1));
                const i64 x = start + lane;
                Key least = SILENT;
                if (x >= K && x + K < width) { BALL(LEAST_INSIDE) } else { BALL(LEAST_WRAPPED) }
                joined |= (u32)(keys[rows[K] + x] <= least) << lane;
            }
        }
#if LANES == 32
        anchors[word] |= joined;
#else
        if (joined != 0) ATOMIC_OR(anchors + word, joined << (start & 31));
#endif
    }
}

#define COVER(dy, dx) near |= plane_bits(anchors + rows[K + dy] + w, dx);

// Anchors, and the nodes within their balls, are decided. `settled` gets those decided just now.
KERNEL drop(GLOBAL const u32 *RESTRICT anchors, GLOBAL u32 *RESTRICT undecided, GLOBAL u32 *RESTRICT settled,
            GLOBAL u32 *joined_count, GLOBAL u32 *dropped_count, i64 height, i64 width) {
    const i64 y = ROW, begin = ITEM * RUN, end = MIN(begin + RUN, plane_words(width));
    if (y >= height) return;
    i64 rows[2 * K + 1];
#pragma unroll
    for (i32 i = 0; i <= 2 * K; ++i) rows[i] = plane_row(wrap(y + i - K, height), width);

    u32 joined = 0, dropped = 0;
    for (i64 w = begin; w < end; ++w) {
        const u32 open = undecided[rows[K] + w], own = anchors[rows[K] + w];
        u32 near = 0;
        BALL(COVER)
        settled[rows[K] + w] = open & (own | near);
        undecided[rows[K] + w] = open & ~(own | near);
        joined += POPCOUNT32(open & own);
        dropped += POPCOUNT32(open & near);
    }
    add_count(joined_count, y, joined);
    add_count(dropped_count, y, dropped);
}

KERNEL silence(GLOBAL Key *RESTRICT keys, GLOBAL const u32 *RESTRICT settled, i64 height, i64 width) {
    const i64 y = ROW, begin = ITEM * RUN, end = MIN(begin + RUN, width);
    if (y >= height) return;
    for (i64 start = begin; start < end; start += LANES) {
        const u32 bits = settled[plane_row(y, width) + (start >> 5)] >> (start & 31) & LANE_MASK;
        GLOBAL Key *run = keys + y * width + start;
        if (POPCOUNT32(bits) > FEW && start + LANES <= width) {
            for (i32 lane = 0; lane < LANES; ++lane) run[lane] |= (Key)0 - (Key)(bits >> lane & 1);
        } else {
            for (u32 rest = bits; rest != 0; rest &= rest - 1) run[POPCOUNT32(~rest & (rest - 1))] = SILENT;
        }
    }
}
