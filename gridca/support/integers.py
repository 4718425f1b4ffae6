"""Names for small pieces of integer arithmetic."""


def ceil_div(dividend: int, divisor: int) -> int:
    """The quotient, rounded up."""
    return -(-dividend // divisor)


def round_up(number: int, multiple: int) -> int:
    """The least multiple of `multiple` that is at least `number`."""
    return ceil_div(number, multiple) * multiple


def low_bits(count: int) -> int:
    """The mask in which just the lowest `count` bits are set."""
    return (1 << count) - 1


def has_bit(bits: int, position: int) -> bool:
    """Whether the bit at this position, counted from the lowest, is set."""
    return (bits >> position) & 1 == 1
