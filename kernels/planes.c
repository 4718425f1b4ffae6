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
    for (i64 x = begin; x < MIN(begin + RUN, width); ++x)
        field[y * width + x] = plane[plane_row(y, width) + (x >> 5)] >> (x & 31) & 1;
}
