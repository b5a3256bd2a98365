"""What a user can tell about a matrix file that the file itself does not."""

from dataclasses import dataclass

ADD_CIRCULANT_SIZE = "add --circulant-size Z, or circulant_size in the design's [code]"
ADD_CODE_LENGTH = "add --code-length N, or code_length in the design's [code]"
ADD_VARIABLE = "--variable, or variable in the design's [code]"


@dataclass(frozen=True)
class Hints:
    circulant_size: int | None = None
    code_length: int | None = None
    variable: str | None = None
    #: The caller says which bits are punctured, and needs no advice on that.
    punctures: bool = False


NO_HINTS = Hints()
