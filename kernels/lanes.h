// Lets one source work on single words on a GPU, and on vectors of words on a CPU.
//
// This file goes in front of greedy.c, lookup.c and the kernels of gridca/engine/passes/sweeps.py.
// `lanes_source` in gridca/engine/stripes.py supplies it, and defines:
//
//   LANES    the adjacent 32-bit words that a work item takes at once: 1 on a GPU, and 8 on a CPU
//
// The type `Words` holds so many words, each in a *lane*, and C's operators act on every lane. Both
// branches below define the same macros:
//
//   LOOSE(space, pointer)    the Words from any u32 in this address space, to read or write
//   LANE_NUMBERS             Words that hold 0, 1, 2, ...
//   IF_LESS, IF_EQUAL        all ones in each lane where the comparison holds, and otherwise zero.
//                            IF_LESS takes the words as signed numbers.
//   EACH_LANE(F, words, op)  F of each lane, joined by the operator `op`
//   EACH_WORD(x, count)      the head of a loop over this work item's words x in a row of `count`

#if LANES == 8

typedef uint8 Words;  // in OpenCL, this is a vector of eight u32
// A packed struct makes the compiler allow an address that is not a multiple of the vector's size.
typedef struct __attribute__((packed)) { Words words; } Unaligned;
#define LOOSE(space, pointer) (((space Unaligned *)(pointer))->words)
#define LANE_NUMBERS ((Words)(0, 1, 2, 3, 4, 5, 6, 7))
#define IF_LESS(a, b) as_uint8(as_int8(a) < as_int8(b))
#define IF_EQUAL(a, b) as_uint8((a) == (b))
#define EACH_LANE(F, words, op)                                               \
    (F((words).s0) op F((words).s1) op F((words).s2) op F((words).s3) op      \
     F((words).s4) op F((words).s5) op F((words).s6) op F((words).s7))
// The work item has the whole row.
#define EACH_WORD(x, count) for (u32 x = 0; x < (count); x += 8)

#else

typedef u32 Words;
#define LOOSE(space, pointer) (*(pointer))
#define LANE_NUMBERS 0u
#define IF_LESS(a, b) ((i32)(a) < (i32)(b) ? ~0u : 0u)
#define IF_EQUAL(a, b) ((a) == (b) ? ~0u : 0u)
#define EACH_LANE(F, words, op) F(words)
// The work item has one word at most. This is still a loop, so that its body can use `continue`.
#define EACH_WORD(x, count) for (u32 x = (u32)ITEM, once = x < (count); once; once = 0)

#endif

// Asks an x86 CPU to fetch so many words ahead of their use. A line of its cache holds 16 of them.
#if LANES == 8 && defined(__x86_64__) && defined(__clang__)
#define PREFETCH(pointer, count) \
    for (i32 i = 0; i < (count); i += 16) __builtin_prefetch((const void *)(u64)(pointer + i));
#else
#define PREFETCH(pointer, count) ;
#endif

// The Words at a place in a buffer.
#define AT(pointer) LOOSE(GLOBAL, pointer)
// Whether no bit is set. With F left empty, EACH_LANE joins the lanes as they are.
#define IS_EMPTY(words) (EACH_LANE(, words, |) == 0)
// The number of set bits.
#define ONES(words) EACH_LANE(POPCOUNT32, words, +)
