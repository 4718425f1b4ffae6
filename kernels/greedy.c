// One greedy step of S_k on a 2-D torus, all its rounds in three launches. Flags are bit planes.
//
// Specialise on Key, K, BALL(F), which calls F(dy, dx) for each neighbour in the power, HALF_WIDTH(dy),
// its reach in that row or else below 0, and RUN, the nodes (in `drop`, the words) for each work item: 1 or
// a multiple of 32.
// A decided node's key is SILENT, so it loses every comparison without its flag being read.

#define LANES MIN(RUN, 32)
#define LANE_MASK (~0u >> (32 - LANES))
#define SILENT ((Key)~(Key)0)
#define FEW 2

#define LEAST_INSIDE(dy, dx) least = MIN(least, keys[rows[K + dy] + x + dx]);
#define LEAST_WRAPPED(dy, dx) { const Key key = keys[rows[K + dy] + wrap(x + dx, width)]; least = MIN(least, key); }

// The least key in the balls of TALL nodes, one above the other. They share their rows' running minima.
INLINE void least_in_balls(GLOBAL const Key *keys, const i64 *rows, i64 x, Key *least) {
#pragma unroll
    for (i32 t = 0; t < TALL; ++t) least[t] = SILENT;
#pragma unroll
    for (i32 r = 0; r < TALL + 2 * K; ++r) {
        Key running = SILENT;
#pragma unroll
        for (i32 dx = 0; dx <= K; ++dx) {
            const Key west = keys[rows[r] + x - dx], east = keys[rows[r] + x + dx];
            running = MIN(running, MIN(west, east));
#pragma unroll
            for (i32 t = 0; t < TALL; ++t)
                if (dx == HALF_WIDTH(MAX(r - K - t, K + t - r))) least[t] = MIN(least[t], running);
        }
    }
}

// Which of the `open` nodes from `start` on are the least in their balls, taken one at a time.
INLINE u32 least_among(GLOBAL const Key *keys, const i64 *rows, i64 start, u32 open, i64 width) {
    u32 joined = 0;
    for (; open != 0; open &= open - 1) {
        const u32 lane = POPCOUNT32(~open & (open - 1));
        const i64 x = start + lane;
        Key least = SILENT;
        if (x >= K && x + K < width) { BALL(LEAST_INSIDE) } else { BALL(LEAST_WRAPPED) }
        joined |= (u32)(keys[rows[K] + x] <= least) << lane;
    }
    return joined;
}

// An undecided node with the smallest key in its ball becomes an anchor. A work item takes TALL rows.
KERNEL join(GLOBAL const Key *RESTRICT keys, GLOBAL const u32 *RESTRICT undecided, GLOBAL u32 *RESTRICT anchors,
            i64 height, i64 width) {
    const i64 y = ROW * TALL, begin = ITEM * RUN, end = MIN(begin + RUN, width);
    if (y >= height) return;
    i64 rows[TALL + 2 * K];
#pragma unroll
    for (i32 i = 0; i < TALL + 2 * K; ++i) rows[i] = wrap(y + i - K, height) * width;

    for (i64 start = begin; start < end; start += LANES) {
        u32 open[TALL], joined[TALL], count = 0;
#pragma unroll
        for (i32 t = 0; t < TALL; ++t) {
            open[t] = y + t < height ? undecided[plane_row(y + t, width) + (start >> 5)] >> (start & 31) & LANE_MASK : 0;
            count += POPCOUNT32(open[t]);
            joined[t] = 0;
        }
        if (count == 0) continue;
        // Testing whole words in vector registers beats picking out more than a few nodes.
        const bool dense = count > FEW * TALL && start >= K && start + LANES + K <= width;
        if (dense) {
            for (i32 lane = 0; lane < LANES; ++lane) {
                Key least[TALL];
                least_in_balls(keys, rows, start + lane, least);
#pragma unroll
                for (i32 t = 0; t < TALL; ++t) joined[t] |= (u32)(keys[rows[K + t] + start + lane] == least[t]) << lane;
            }
        }
#pragma unroll
        for (i32 t = 0; t < TALL; ++t) open[t] &= dense ? joined[t] : ~0u;
        for (i32 t = 0; t < TALL; ++t) {
            const u32 bits = dense ? open[t] : least_among(keys, rows + t, start, open[t], width);
            if (bits == 0) continue;
#if LANES == 32
            anchors[plane_row(y + t, width) + (start >> 5)] |= bits;
#else
            ATOMIC_OR(anchors + plane_row(y + t, width) + (start >> 5), bits << (start & 31));
#endif
        }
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

    u32 joined = 0, dropped = 0, waiting = 0;
    for (i64 w = begin; w < end; ++w) waiting |= undecided[rows[K] + w];
    if (waiting == 0) {
        for (i64 w = begin; w < end; ++w) settled[rows[K] + w] = 0;
        return;
    }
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
