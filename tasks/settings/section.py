"""The base of every group of settings."""

from typing import Any, ClassVar, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    ModelWrapValidatorHandler,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    model_serializer,
    model_validator,
)

_STATED = "stated_defaults"


class Section(BaseModel):
    """Frozen, and strict about unknown keys. A field's docstring is its description."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    # The settings whose default adapts to the network, while a stated value holds as it is.
    adaptive: ClassVar[tuple[str, ...]] = ()

    def states(self, name: str) -> bool:
        """Whether it is an `adaptive` setting that the user has given, at whatever value."""
        return name in self.adaptive and name in self.model_fields_set


class AdaptiveSection(Section):
    """The JSON stored with a run has every value, so it also names the defaults that are stated."""

    def _stated_defaults(self) -> list[str]:
        fields = type(self).model_fields
        stated = filter(self.states, self.adaptive)
        return [name for name in stated if getattr(self, name) == fields[name].default]

    @model_serializer(mode="wrap", when_used="json")
    def _to_json(self, handler: SerializerFunctionWrapHandler) -> dict[str, Any]:
        stated = self._stated_defaults()
        return handler(self) | ({_STATED: stated} if stated else {})

    @model_validator(mode="wrap")
    @classmethod
    def _from_json(
        cls, values: Any, handler: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        if info.mode != "json" or not isinstance(values, dict):
            return handler(values)
        stated = values.pop(_STATED, ())
        section = handler(values)
        section.model_fields_set.difference_update({*section._stated_defaults()} - {*stated})
        return section
