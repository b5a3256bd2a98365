"""What kinds give one another. Which go together follows from these alone."""

from enum import Flag, auto
from typing import Literal, NamedTuple, TypeAlias, cast, get_args

Model = Literal["golden", "fixed", "rtl"]
Views: TypeAlias = tuple[Model, ...]
MODELS: Views = get_args(Model)
GOLDEN: Views = ("golden",)
WITHOUT_RTL: Views = ("golden", "fixed")
#: A board is one more worker of the fixed model.
ModelOrBoard: TypeAlias = Model | Literal["board"]


def model_of(model: str) -> Model:
    return "fixed" if model == "board" else cast(Model, model)


class Trait(Flag):
    TRACK, SHINGLED, PATTERNED, PAGE, UNPRECODED = (auto() for _ in range(5))
    ONE_READER, SOUND_HEAD, SIDE_TARGET = (auto() for _ in range(3))
    LLRS, SYMBOLS, WINDOWS, PRECODER, PARITY, RUNS, IGNORING = (auto() for _ in range(7))
    NO_MODULATION, UNSPREAD, UNSCRAMBLED = (auto() for _ in range(3))
    BINARY_CODE, SYMBOL_CODE, CONVOLUTIONAL_CODE, NO_CODE, WHOLE_CODEWORD = (
        auto() for _ in range(5)
    )
    SYMBOL_DECODING, PLAIN_DECODING = auto(), auto()
    NO_DEFECTS, TRUE_CLOCK = auto(), auto()


NOTHING = Trait(0)
#: What a design has by leaving the section out. Without a detector, each sample is its own LLR.
WITHOUT = Trait.LLRS | Trait.IGNORING | Trait.PARITY | Trait.NO_MODULATION | Trait.NO_CODE
WITHOUT |= Trait.PLAIN_DECODING | Trait.UNSPREAD | Trait.UNSCRAMBLED
WITHOUT |= Trait.NO_DEFECTS | Trait.TRUE_CLOCK

#: The section that gives each trait, and the trait in words.
MEANINGS = {
    Trait.TRACK: ("channel", "a single track"),
    Trait.SHINGLED: ("channel", "shingled tracks"),
    Trait.PATTERNED: ("channel", "patterned tracks"),
    Trait.PAGE: ("channel", "a page"),
    Trait.UNPRECODED: ("channel", "a channel without a precoder"),
    Trait.ONE_READER: ("channel", "one track under one reader"),
    Trait.SOUND_HEAD: ("channel", "a head without flaws or side tracks"),
    Trait.NO_DEFECTS: ("defects", "a medium without defects"),
    Trait.TRUE_CLOCK: ("timing", "samples on the medium's own clock"),
    Trait.SIDE_TARGET: ("equalizer", "a target for the side tracks"),
    Trait.LLRS: ("detector", "bit LLRs"),
    Trait.SYMBOLS: ("detector", "symbol probabilities"),
    Trait.WINDOWS: ("detector", "windows of symbols"),
    Trait.PRECODER: ("detector", "a precoder in the trellis"),
    Trait.PARITY: ("detector", "parity in the trellis"),
    Trait.RUNS: ("detector", "run limits in the trellis"),
    Trait.IGNORING: ("detector", "a way to ignore samples"),
    Trait.NO_MODULATION: ("modulation", "a design without a modulation code"),
    Trait.UNSPREAD: ("modulation", "parity that is not spread"),
    Trait.UNSCRAMBLED: ("sector", "bits that are not scrambled"),
    Trait.BINARY_CODE: ("code", "a binary matrix"),
    Trait.SYMBOL_CODE: ("code", "a matrix over GF(q)"),
    Trait.CONVOLUTIONAL_CODE: ("code", "a convolutional code"),
    Trait.NO_CODE: ("code", "a design without an inner code"),
    Trait.WHOLE_CODEWORD: ("code", "a code without punctured bits"),
    Trait.SYMBOL_DECODING: ("decoder", "a decoder of symbols"),
    Trait.PLAIN_DECODING: ("decoder", "a decoder of bit LLRs in any order"),
}


class Need(NamedTuple):
    """Any one of these traits, all of one section. ``key`` is what calls for it, if a key does."""

    traits: Trait
    key: str = ""
    #: Whether that key calls for it in every design that leaves the key out.
    is_usual: bool = False

    @property
    def section(self) -> str:
        return MEANINGS[next(iter(self.traits))][0]


def in_words(traits: Trait, joiner: str = ", ") -> str:
    return joiner.join(MEANINGS[trait][1] for trait in traits)
