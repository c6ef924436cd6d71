"""The base of every table in a study file, and the kinds of value found there."""

from typing import Annotated, Literal, TypeAlias, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator


class Section(BaseModel):
    """Frozen, with unknown keys and non-finite numbers refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _keywords_in_any_case(cls, value: object, info: ValidationInfo) -> object:
        is_keyword = get_origin(cls.model_fields[info.field_name or ""].annotation) is Literal
        return value.strip().lower() if is_keyword and isinstance(value, str) else value


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _listed(value: object) -> object:
    return (value,) if isinstance(value, str) else value


Number: TypeAlias = Annotated[float, BeforeValidator(_not_a_switch)]
Positive: TypeAlias = Annotated[float, Field(gt=0), BeforeValidator(_not_a_switch)]
Count: TypeAlias = Annotated[int, Field(ge=0), BeforeValidator(_not_a_switch)]
PositiveCount: TypeAlias = Annotated[int, Field(ge=1), BeforeValidator(_not_a_switch)]
Names: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(_listed)]
