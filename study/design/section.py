"""What all sections share: validation rules, and the choice of a class by ``kind``."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator

Table = dict[str, Any]
#: The sections that a design has, by name.
Sections = Mapping[str, Any]


class Idle(NamedTuple):
    """Dotted keys that have no effect, given the value of the key ``beside``."""

    paths: str
    beside: str
    #: Cores that are built from these keys all the same.
    cores: tuple[str, ...] = ()


class KeyProblem(ValueError):
    """A mistake that a section's own rule found at one of its keys."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Section(BaseModel):
    """One table of a design file. Each field's description and limits go into the manual."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True, defer_build=True
    )

    #: For each key, the keys that say the same in another way. Overriding it clears them.
    rivals: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    #: Keys that name a file, relative to the design file.
    paths: ClassVar[tuple[str, ...]] = ()
    #: Sections and dotted keys that mean nothing beside this kind.
    unused: ClassVar[tuple[str, ...]] = ()
    #: Defaults of later sections that differ beside this kind.
    defaults: ClassVar[Mapping[str, Table]] = {}
    #: The module of ``study.systems`` that runs this kind, if the single track's does not.
    system: ClassVar[str] = ""

    @classmethod
    def kinds(cls) -> dict[str, type[Self]]:
        """The class for each value of ``kind``, the first being the default. May be empty."""
        found: dict[str, type[Self]] = {}
        for subclass in cls.__subclasses__():
            field = subclass.model_fields.get("kind")
            found |= dict.fromkeys(get_args(field.annotation) if field else (), subclass)
            found |= subclass.kinds()
        return found

    @classmethod
    def implied_kind(cls, table: Table) -> str | None:
        """The kind of a table that names none."""
        return next(iter(cls.kinds()), None)

    def idle(self, sections: Sections) -> Iterator[Idle]:
        """What this section's values leave without effect. Unlike ``unused`` keys, these stay."""
        yield from ()

    @field_validator("*", mode="before")
    @classmethod
    def _read_as_typed(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        options = (annotation, *get_args(annotation))
        if isinstance(value, str) and any(get_origin(option) is Literal for option in options):
            return as_choice(value)
        if bool not in options and _holds_boolean(value):
            raise ValueError("it takes no true or false")
        return value


def as_choice(text: str) -> str:
    """A choice as the schema spells it, so that ``Min_Sum`` is ``min-sum``."""
    return "-".join(text.lower().replace("_", " ").split())


def _holds_boolean(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_boolean, value))
    return isinstance(value, bool)
