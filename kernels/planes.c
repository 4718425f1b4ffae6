// Fills and unpacks *bit planes*, which hold one flag for each node of a 2-D torus.
//
// Launched by gridca/algorithms/anchors/planes.py, which defines:
//
//   RUN    what one work item takes of a row: words in `fill_plane`, and nodes in `unpack_plane`
//
// Layout: a word holds 32 adjacent nodes of a row, so the node x is bit x & 31 of word x >> 5. Each
// row starts a new word, and the bits past its end are clear. (stripes.c has another layout.)

// The number of words in a row.
INLINE i64 plane_words(i64 width) { return (width + 31) >> 5; }

// The index of the first word of row y.
INLINE i64 plane_row(i64 y, i64 width) { return y * plane_words(width); }

// Sets the bit of every node.
KERNEL fill_plane(GLOBAL u32 *plane, i64 height, i64 width) {
    const i64 y = ROW;
    const i64 begin = ITEM * RUN;
    const i64 words = plane_words(width);
    if (y >= height) return;
    for (i64 word = begin; word < MIN(begin + RUN, words); ++word)
        // The last word of a row may hold only width & 31 nodes.
        plane[plane_row(y, width) + word] =
            32 * word + 32 <= width ? ~0u : (1u << (width & 31)) - 1;
}

// Writes each node's bit as a byte of `field`. RUN must be 1 or a multiple of 32.
KERNEL unpack_plane(GLOBAL const u32 *RESTRICT plane, GLOBAL u8 *RESTRICT field, i64 height,
                    i64 width) {
    const i64 y = ROW;
    const i64 begin = ITEM * RUN;
    if (y >= height) return;
    for (i64 start = begin; start < MIN(begin + RUN, width); start += 32) {
        // Bit i of this is the node start + i.
        const u32 bits = plane[plane_row(y, width) + (start >> 5)] >> (start & 31);
        for (i32 i = 0; i < (i32)MIN(MIN(RUN, 32), width - start); ++i)
            field[y * width + start + i] = (bits >> i) & 1;
    }
}
