"""Tables that all three views share."""

import math

# The max* correction ln(1 + e^-x) in nine groups. Equal steps in the correction give the least
# worst-case error for that many groups: half a step, 0.041. Rounded, so that no maths library's
# last digit can move an entry.
_STEP = math.log(2) / 8.5

#: A difference below threshold i, and not below threshold i - 1, gets correction i; others none.
MAX_STAR_THRESHOLDS = tuple(round(-math.log(math.expm1((7.5 - i) * _STEP)), 4) for i in range(8))
MAX_STAR_CORRECTIONS = tuple(round((8 - i) * _STEP, 4) for i in range(8))

#: Partial-response targets by name, as coefficients of 1, D, D², ...
NAMED_TARGETS = {
    "dicode": (1.0, -1.0),
    "pr4": (1.0, 0.0, -1.0),
    "epr4": (1.0, 1.0, -1.0, -1.0),
    "e2pr4": (1.0, 2.0, 0.0, -2.0, -1.0),
    "ibm": (3.0, 2.0, -2.0, -2.0, -1.0),
}

#: The most bits after, and before, the present one in the address of a RAM of distortion.
MAX_RAM_AHEAD, MAX_RAM_BEHIND = 3, 12
#: RS-VD keeps each survivor in one 64-bit word.
MAX_SURVIVOR_DEPTH = 62


#: Certainty. Larger LLRs are clipped to it, so that small ones added to them keep nine decimals.
LLR_LIMIT = 1e6


#: The cost of what cannot happen. It is finite so that a difference of two is never NaN.
IMPOSSIBLE = 1e100


ELECTRONIC_NOISE_STREAM = 1


JITTER_STREAM = 2


TARGET_SIDE = 3
