// Upkeep of bit planes on a 2-D torus at least 32 nodes wide. RUN is the nodes for each work item.

// Sets the bit of every node.
KERNEL fill_plane(GLOBAL u32 *plane, i64 height, i64 width) {
    const i64 y = ROW, begin = ITEM * RUN, words = plane_words(width);
    if (y >= height) return;
    for (i64 w = begin; w < MIN(begin + RUN, words); ++w)
        plane[plane_row(y, width) + w] = 32 * w + 32 <= width ? ~0u : (1u << (width & 31)) - 1;
}

// Continues each row for 32 nodes past both ends, so that readers need no wrap-around in x.
KERNEL wrap_plane(GLOBAL u32 *plane, i64 height, i64 width) {
    const i64 y = ITEM, words = plane_words(width);
    if (y >= height) return;
    GLOBAL u32 *row = plane + plane_row(y, width);
    const u32 used = (u32)(width & 31), first = row[0], last = row[words - 1];
    if (used == 0) {
        row[-1] = last;
        row[words] = first;
    } else {
        row[-1] = row[words - 2] >> used | last << (32 - used);
        row[words - 1] = (last & ((1u << used) - 1)) | first << used;
        row[words] = first >> (32 - used);
    }
}

KERNEL unpack_plane(GLOBAL const u32 *RESTRICT plane, GLOBAL u8 *RESTRICT field, i64 height, i64 width) {
    const i64 y = ROW, begin = ITEM * RUN;
    if (y >= height) return;
    for (i64 start = begin; start < MIN(begin + RUN, width); start += 32) {
        const u32 bits = plane[plane_row(y, width) + (start >> 5)] >> (start & 31);
        for (i32 lane = 0; lane < (i32)MIN(MIN(RUN, 32), width - start); ++lane) field[y * width + start + lane] = bits >> lane & 1;
    }
}

// Counts the set bits in the rows from `bottom` and the columns from `left` up to `right`.
KERNEL count_plane(GLOBAL const u32 *plane, GLOBAL u32 *counter, i64 bottom, i64 rows, i64 left, i64 right,
                   i64 height, i64 width) {
    const i64 y = bottom + ROW, begin = (left >> 5) + ITEM * RUN;
    if (ROW >= rows) return;
    u32 count = 0;
    for (i64 w = begin; w < MIN(begin + RUN, plane_words(right)); ++w) {
        const u32 from = 32 * w < left ? ~0u << (left & 31) : ~0u, to = 32 * w + 32 > right ? (1u << (right & 31)) - 1 : ~0u;
        count += POPCOUNT32(plane[plane_row(y, width) + w] & from & to);
    }
    add_count(counter, y, count);
}
