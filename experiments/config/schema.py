"""The config of one run, typed. A field's description says what it must be. conf/config.yaml has the defaults."""

import warnings
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, StrictBool, ValidationError, field_validator, model_validator

from tjlc.base.errors import TjlcError, TjlcWarning, did_you_mean
from tjlc.base.numeric import without_rounding_error
from tjlc.base.user_code.loading import split_target
from tjlc.conf import Kind, Presets

Count = Annotated[int, Field(strict=True, gt=0)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
KINDS = get_args(Kind)
RECIPE_KEYS = ("model", "shape", "rank", "seed")
"""The `dataset` keys that describe a synthetic tensor."""


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow", coerce_numbers_to_str=True)


class DatasetConfig(_Section):
    name: str | None = Field(None, description="a name")
    path: str | None = Field(None, description="a file, such as cube.mat")
    key: str | None = Field(None, description="a variable's name")
    kind: Kind | None = Field(None, description=f"one of {', '.join(KINDS)}")
    data_range: Count | Annotated[Number, Field(gt=0)] | None = Field(
        None, description="a positive number, such as 255"
    )
    crop: list[Count] | None = Field(None, description="a list of sides, as [64,64,16]")
    slices: list[Count] | None = Field(None, description="a list from 1, as [5,15]")
    missing_value: Number | None = Field(None, description="a number, such as -9999")
    model: Literal["cp", "tucker", "tubal"] | None = Field(None, description="one of cp, tucker, tubal")
    shape: list[Count] | None = Field(None, description="a list of sides, as [30,30,10]")
    rank: Count | None = Field(None, description="a whole number, 1 or more")
    seed: Annotated[int, Field(strict=True, ge=0)] | None = Field(None, description="a whole number, 0 or more")
    array: Any = Field(None, exclude=True)
    """The tensor itself, where a script gives it."""

    @property
    def is_named(self) -> bool:
        """Whether it is one of the catalogue's tensors rather than the user's own."""
        return self.path is None and self.array is None

    @property
    def identity(self) -> str:
        return f"{self.model_dump_json()} {id(self.array)}"


class MaskConfig(_Section):
    pattern: str = Field("entries", description="a pattern's name")
    axis: Annotated[int, Field(strict=True)] | None = Field(None, description="an axis, counted from 0")
    file: str | None = Field(None, description="a file")
    key: str | None = Field(None, description="a variable's name")

    @property
    def pattern_without_folder(self) -> str:
        """The pattern as a record names it."""
        return PurePath(self.pattern).name


class MethodConfig(_Section):
    """Every key besides these is a parameter, whose name and value the method itself checks."""

    name: str | None = Field(None, description="a name")
    label: str | None = Field(None, description="a name")
    target: str | None = Field(None, alias="_target_", description="module.name or file.py:name")
    terms: str | None = Field(None, description="one of both, tucker, tubal")
    presets: Presets | Literal[False] | None = Field(None, description="parameters by kind or dataset, or false")
    given: Any = Field(None, alias="_given_", exclude=True)
    """The function or `Method` itself, where a script gives it."""
    tuned: Any = Field(None, alias="_tuned_", exclude=True)
    """The method's `TunedPresets`, where `--tuned` gives them."""
    stored_revisions: frozenset[int | str] = Field(frozenset(), alias="_stored_revisions_", exclude=True)
    """The revisions of the records that this run joins or repeats."""

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    def with_parameters(self, parameters: dict[str, Any]) -> Self:
        """Return the same config with these parameters in place of all of its own."""
        fields = type(self).model_fields
        kept = {fields[name].alias or name: getattr(self, name) for name in self.model_fields_set & fields.keys()}
        return self.model_validate(kept | parameters)

    @property
    def is_imported(self) -> bool:
        """Whether it stands for an estimate made elsewhere."""
        return "file" in self.parameters and self.target is None and self.given is None


class Config(_Section):
    method: MethodConfig = Field(description="a method's config")
    dataset: DatasetConfig = Field(description="a dataset's config")
    mask: MaskConfig = Field(description="a mask's config")
    missing_rate: Number = Field(description="at least 0 and below 1")
    seed: Annotated[int, Field(strict=True, ge=0)] = Field(description="a whole number, 0 or more")
    noise: Annotated[Number, Field(ge=0)] = Field(description="0 or more, such as 0.01")
    outliers: Annotated[Number, Field(ge=0, le=1)] = Field(0.0, description="a share from 0 to 1, such as 0.1")
    normalize: StrictBool | None = Field(None, description="true, false or null")
    precision: Literal["single", "double"] = Field(description="single or double")
    approximate: StrictBool = Field(True, description="true or false")
    threads: Count | None = Field(description="a whole number, 1 or more")
    trace: StrictBool = Field(False, description="true or false")
    warm_up: StrictBool = Field(False, description="true or false")
    keep_estimates: StrictBool | None = Field(None, description="true, false or null")
    export: Literal["mask", "result"] | None = Field(description="mask or result")
    out: str = Field(description="a folder")
    variant: str | None = Field(None, exclude=True)
    """The name that an experiment's `variants` gives to the run."""

    def with_method(self, **fields: Any) -> Self:
        """Return the same config with these fields of its method changed."""
        return self.model_copy(update={"method": self.method.model_copy(update=fields)})

    def files(self) -> dict[str, str]:
        """Return the values that name a file of the user's, by their keys."""
        return files_named(self.dataset.path, self.mask.file, self.mask.pattern, self.method)

    @field_validator("missing_rate", "outliers")
    @classmethod
    def _rounded(cls, rate: float) -> float:
        return without_rounding_error(rate)

    @model_validator(mode="before")
    @classmethod
    def _mask_beside_the_data(cls, values: dict[str, Any]) -> dict[str, Any]:
        mask, dataset = values.get("mask"), values.get("dataset")
        if isinstance(mask, dict) and isinstance(dataset, dict) and mask.get("key") and not mask.get("file"):
            return values | {"mask": mask | {"file": dataset.get("path")}}
        return values

    @classmethod
    def checked(cls, values: dict[str, Any]) -> Self:
        """The config, or a TjlcError that names the first key at fault."""
        try:
            config = cls.model_validate(values)
        except ValidationError as error:
            raise TjlcError(_explain(error, values)) from None
        for key in config.model_extra or {}:
            raise TjlcError(unknown_key(key))
        for group, section in (("dataset", config.dataset), ("mask", config.mask)):
            for key in section.model_extra or {}:
                warnings.warn(f"{unknown_key(f'{group}.{key}')} It has no effect.", TjlcWarning, stacklevel=1)
        if config.dataset.is_named and config.dataset.name is None:
            raise TjlcError("dataset.path must be a file, such as cube.mat, not None.")
        if config.mask.key is not None and config.mask.file is None:
            raise TjlcError("mask.key names a variable, but there is no file to find it in. Add mask.file=FILE.")
        return config


def files_named(data: str | None, mask: str | None, pattern: str, method: MethodConfig) -> dict[str, str]:
    """Return those of a run's values that name a file or a `file.py:name`, by their keys."""
    code = {"mask.pattern": pattern, "method._target_": method.target}
    code |= {f"method.{key}": value for key, value in method.parameters.items()}
    named = {key: text for key, text in code.items() if isinstance(text, str) and split_target(text)[1]}
    estimate = method.parameters["file"] if method.is_imported else None
    named |= {"dataset.path": data or "", "mask.file": mask or "", "method.file": str(estimate or "")}
    return {key: text for key, text in named.items() if text}


def unknown_key(key: str) -> str:
    sections: dict[str, type[BaseModel]] = {"dataset": DatasetConfig, "mask": MaskConfig}
    keys = [name for name, field in Config.model_fields.items() if name != "mask" and not field.exclude]
    for group, section in sections.items():
        keys += [f"{group}.{name}" for name, field in section.model_fields.items() if not field.exclude]
    in_a_section = [known for known in keys if known.endswith(f".{key}")]
    guess = did_you_mean(in_a_section[0] if in_a_section else key, keys)
    return f"unknown key {key!r}.{guess} A method's parameter is method.NAME; `tjlc run --cfg` prints the other keys."


def _explain(error: ValidationError, values: dict[str, Any]) -> str:
    model: Any = Config
    given: Any = values
    path, wanted = [], None
    for part in error.errors()[0]["loc"]:
        fields = {field.alias or name: field for name, field in getattr(model, "model_fields", {}).items()}
        if part not in fields:
            break
        path.append(str(part))
        model, wanted, given = fields[part].annotation, fields[part].description, given.get(part)
    return f"{'.'.join(path)} must be {wanted}, not {given!r}."
