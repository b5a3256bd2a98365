"""Rounding, saturation and selection as combinational logic."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Mux, Shape, Value, signed, unsigned

from ...fixed.formats import Format, Rounding


def shape_of(fmt: Format) -> Shape:
    return Shape(fmt.width, fmt.signed)


def shift_right(value: Value, bits: int, rounding: Rounding = "floor") -> Value:
    """Divide by 2^bits and round. Negative ``bits`` shift left, which is exact."""
    if bits <= 0:
        return value.shift_left(-bits)
    half = 1 << (bits - 1)
    if rounding == "half-up":
        value = value + half
    elif rounding == "half-even":
        value = value + (half - 1) + value.shift_right(bits)[:1]
    elif rounding == "toward-zero":
        value = value + is_negative(value).replicate(bits)
    return value.shift_right(bits)


def shift_llr(value: Value, bits: int) -> Value:
    """Divide a signed value by 2^bits, rounding halves away from zero."""
    if bits <= 0:
        return value.shift_left(-bits)
    negative = is_negative(value)
    return (value + Cat(negative.replicate(bits - 1), ~negative)).shift_right(bits)


def is_negative(value: Value) -> Value:
    # A shift can leave an unsigned value without bits.
    return value[-1] & value.shape().signed if len(value) else Const(0, 1)


def fits(value: Value, shape: Shape) -> Value:
    """Whether the shape can hold the value. Testing the top bits needs no carry chain."""
    negative = is_negative(value)
    top = value[shape.width - shape.signed :]
    return Mux(negative, top.all() & shape.signed, ~top.any())


def low_bits(value: Value, shape: Shape) -> Value:
    """The value modulo 2^width, read as the shape."""
    bits = Cat(value, is_negative(value).replicate(max(shape.width - len(value), 0)))
    return bits[: shape.width].as_signed() if shape.signed else bits[: shape.width]


def saturate(value: Value, shape: Shape) -> Value:
    """Clip to the shape's whole range."""
    negative = is_negative(value)
    bound = Cat((~negative).replicate(shape.width - shape.signed), negative)
    return low_bits(Mux(fits(value, shape), low_bits(value, unsigned(shape.width)), bound), shape)


def saturate_llr(value: Value, width: int) -> Value:
    """Clip to ±(2^(width - 1) - 1)."""
    if len(value) < width:
        return low_bits(value, signed(width))
    word = saturate(value, signed(width))
    most_negative = word[-1] & ~word[:-1].any()
    return Cat(word[0] | most_negative, word[1:]).as_signed()


def saturate_to(value: Value, width: int, low: int) -> Value:
    """Clip to a signed word whose least value is ``low``, symmetric or not."""
    return saturate_llr(value, width) if low & 1 else saturate(value, signed(width))


def at_most(value: Value, limit: int) -> Value:
    """Clip to 0 … ``limit``."""
    word = saturate(value, unsigned(limit.bit_length()))
    return Mux(word > limit, limit, word) if limit & (limit + 1) else word


def is_below(word: Value, least_positive: int) -> Value:
    """The sign of an LLR, where words from 0 on, or from 1 on, count as positive."""
    return word[-1] | ~word.any() if least_positive else word[-1]


def add_or_subtract(first: Value, size: Value, *, subtract: Value) -> Value:
    """A signed value ± an unsigned one, on a single carry chain."""
    shape = signed(max(len(first), len(size) + 1) + 1)
    operand = low_bits(size, unsigned(shape.width)) ^ subtract.replicate(shape.width)
    return low_bits((Cat(subtract, low_bits(first, shape)) + Cat(subtract, operand))[1:], shape)


def choose(options: Sequence[Value], index: Value) -> Value:
    """``options[index]``, as a tree of multiplexers."""
    for bit in index:
        pairs = zip(options[0::2], options[1::2], strict=False)
        options = [
            *(Mux(bit, upper, lower) for lower, upper in pairs),
            *options[len(options) // 2 * 2 :],
        ]
    return options[0]


def constant_for(index: Value, numbers: Sequence[int]) -> Value:
    """``numbers[index]``, for a few numbers."""
    return choose([Const(number, max(numbers).bit_length()) for number in numbers], index)


def split(value: Value, count: int) -> list[Value]:
    """Equal parts, the lowest first."""
    return [value.word_select(index, len(value) // count) for index in range(count)]


def shifted_and_added(value: Value, factor: Value) -> Value:
    """An unsigned product, in a form for which synthesis takes no multiplier."""
    total: Value = Const(0)
    for at, bit in enumerate(factor):
        total = total + Mux(bit, value, 0).shift_left(at)
    return low_bits(total, unsigned(len(value) + len(factor)))
