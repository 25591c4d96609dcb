"""The record of one run: its typed form, its strict JSON, and its names.

docs/reference/records.md describes the format.
"""

import hashlib
import json
import math
import re
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, ValidationError, model_validator

from tjlc.base.errors import TjlcError
from tjlc.base.numeric import without_rounding_error
from tjlc.conf.tuned import Tuning

FORMAT = 1
SCORING = 2
"""Revision 1 left zero estimates out of SAM, and counted a band with nothing to fill in SSIM, FSIM and ERGAS."""
MISFIT = "The imported estimate departs from the observed entries: check its missing rate, seed and scale."
TOO_EXACT = (
    "Suspiciously many hidden entries of the imported estimate are exactly equal to the truth. It may have been made "
    "at a lower missing rate, or with another mask."
)
SHIFTED = (
    "The data has both signs, and mapping it to 0..1 shifts it, which can raise its rank. normalize=false avoids that."
)
# Records without `facts` hold them only in notes of this wording.
_OLD_NOTE_OF_BANDS = re.compile(r"([A-Z]+) leaves out \d+ of")
_OLD_NOTE_OF_MISFIT = "The imported estimate departs from the observed entries"


def _read_index(stored: Any) -> Any:
    return math.nan if stored is None else stored


def _write_index(value: float) -> float | str | None:
    if math.isnan(value):
        return None
    return value if math.isfinite(value) else str(value)


IndexValue = Annotated[float, BeforeValidator(_read_index), PlainSerializer(_write_index)]
"""Stored as null if it is NaN, and as "inf" if it is infinite."""


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow")


class DatasetInfo(_Part):
    name: str
    kind: str | None
    shape: list[int]
    crop: list[int] | None
    data_range: int | float
    file: str
    standin: bool
    sha256: str


class MaskInfo(_Part):
    pattern: str
    missing_rate: int | float
    file: str | None
    sha256: str


class MethodInfo(_Part):
    name: str
    label: str
    revision: int | str
    parameters: dict[str, Any]
    changed: dict[str, Any]
    uses_truth: bool
    presets: list[str] = []
    """The keys of the presets that were applied."""
    functions: dict[str, str] = {}
    """Those of the parameters that are functions of the user's, such as a penalty."""
    files: dict[str, str] = {}
    """In a record without `depends`, a hash of the content of each file that a parameter names, by that parameter."""


class Dependencies(_Part):
    """What a user's code was seen to use."""

    files: dict[str, str] = {}
    """A hash of the content of each file that it read, under the file's name and a hash of its place."""
    libraries: dict[str, str] = {}
    """The version of each library that it imported."""
    methods: dict[str, int | str | None] = {}
    """The revision of each built-in method that it extends or called."""

    def sources(self) -> dict[str, str]:
        """Return those of the files that hold Python code."""
        return {entry: content for entry, content in self.files.items() if entry.rpartition(" ")[0].endswith(".py")}

    def joined_with(self, other: Self) -> Self:
        """Return what either has used."""
        return self.model_validate({part: found | getattr(other, part) for part, found in self})

    def entries(self) -> dict[str, Any]:
        """Return all of those in one dict."""
        return {f"{part} {name}": value for part, found in self for name, value in found.items()}


class Indices(_Part):
    """The four standard indices, and any others that existed when the record was made."""

    __pydantic_extra__: dict[str, IndexValue]

    psnr: IndexValue
    ssim: IndexValue
    fsim: IndexValue
    ergas: IndexValue


class Cost(_Part):
    seconds: float | None
    cpu_seconds: float | None
    peak_memory_mib: float | None


class History(_Part):
    change: list[float | None]
    residual: list[float | None]
    seconds: list[float | None]


class Trace(_Part):
    seconds: list[float]
    psnr: list[IndexValue]


class Facts(_Part):
    """What code needs to know about a run. The notes say the same to people."""

    left_out_bands: tuple[str, ...] = ()
    """The names of the indices that leave out some bands."""
    misfit: bool = False
    """Whether an imported estimate departs from the observed entries."""
    too_exact: bool = False
    """Whether an imported estimate equals the truth on suspiciously many hidden entries."""
    shifted: bool = False
    """Whether data of both signs was shifted for the solver."""
    warmed_up: bool = False
    """Whether a user's method had been called once before, off the clock."""
    scoring: int = 1
    """The revision of the rules by which the indices were computed. Today's is `SCORING`."""


class StoredDataset(_Part):
    """The `dataset` keys of a run. The models here never check more than types, so that old records always open."""

    name: str | None = None
    path: str | None = None
    key: str | None = None
    kind: str | None = None
    data_range: int | float | None = None
    crop: list[int] | None = None
    slices: list[int] | None = None
    missing_value: float | None = None
    model: str | None = None
    shape: list[int] | None = None
    rank: int | None = None
    seed: int | None = None


class StoredMask(_Part):
    """The `mask` keys of a run."""

    pattern: str = "entries"
    axis: int | None = None
    file: str | None = None
    key: str | None = None


class StoredConfig(_Part):
    """A config that gives the run again whatever the presets become. It names files without their folders."""

    missing_rate: int | float
    seed: int
    noise: int | float
    outliers: float = 0.0
    precision: str
    approximate: bool = True
    normalize: bool | None = None
    """It is stored only if it is not the default for the dataset."""
    method: dict[str, Any]
    dataset: StoredDataset
    mask: StoredMask


class Provenance(_Part):
    versions: dict[str, str] = {}
    commit: str | None = None
    kernel: str | None = None
    blas: list[str] = []
    system: str | None = None
    cpu: str | None = None
    threads: int | None = None
    device: str | None = None
    """The name of the GPU, if the run used one."""


class Head(_Part):
    """As much of a record as is known before its run."""

    format: Literal[1]
    key: str
    dataset: DatasetInfo
    mask: MaskInfo
    noise: int | float
    outliers: float = 0.0
    as_returned: bool = False
    """Whether the method was scored on what it returned for the observed entries too."""
    seed: int
    method: MethodInfo
    depends: Dependencies | None = None
    """It is known only after the run, and only for a user's method."""
    tuned: Tuning | None = None
    precision: str | None
    approximate: bool = True
    """It is stored only if it is false."""
    normalize: bool
    config: StoredConfig

    @property
    def case_stem(self) -> str:
        """The start of the name of every record on the same dataset, missing rate and seed."""
        return case_stem(self.dataset, self.mask, self.seed)

    @property
    def case_identity(self) -> str:
        """A text that runs share if they have the same data, mask, noise and outliers."""
        return self.model_dump_json(include={"dataset", "mask", "noise", "outliers", "seed"})

    @property
    def family(self) -> str:
        """The start of the name of every record that could answer the same request."""
        return f"{self.case_stem}-{slug(self.method.name)}"

    @property
    def stem(self) -> str:
        """The file name, without suffix, of a record and of all that belongs to it."""
        slot = self._slot() if self.depends is None else [self._slot(), self.depends.entries()]
        return f"{self.family}-{digest(slot)[:6]}-{self.key[:10]}"

    @property
    def origin(self) -> str:
        """The module that a user's method was taken from, or nothing."""
        return origin_of(self.config.method.get("_target_"))

    @property
    def is_on_tuning_data(self) -> bool:
        """Whether the method's parameters were searched on this tensor, or on another part of it."""
        tuned_on = self.tuned.datasets if self.tuned and self.tuned.searched else {}
        return self.dataset.sha256 in tuned_on.values() or (
            self.dataset.name in tuned_on and not self.config.dataset.path
        )

    @property
    def request(self) -> str:
        """A hash of what was asked for. Of records that share it, but differ in data, presets or code, one counts."""
        dataset = self.config.dataset
        more = [dataset.key, dataset.data_range, dataset.missing_value, self.config.mask.key, self.origin]
        return digest(
            json.loads(json.dumps([self._slot(), more]), parse_float=lambda text: without_rounding_error(float(text)))
        )

    def _slot(self) -> list[Any]:
        slot: list[Any] = [
            [self.dataset.name, self.dataset.crop],
            [self.mask.pattern, self.mask.missing_rate, self.mask.file, self.noise, self.seed],
            [self.method.name, self.method.changed, self.precision],
        ]
        # These count only where they are set, so that older records keep their names.
        optional = self.config.model_dump(include={"approximate", "normalize", "outliers"}, exclude_defaults=True)
        optional |= {"tuned": True} if self.tuned else {}
        return [*slot, optional] if optional else slot


class Record(Head):
    """A finished run."""

    indices: Indices
    observed: Indices
    iterations: int | None
    converged: bool | None
    notes: list[str]
    facts: Facts = Facts()
    cost: Cost
    history: History
    trace: Trace | None = None
    provenance: Provenance
    finished: str

    @property
    def is_imported(self) -> bool:
        return self.iterations is None

    @model_validator(mode="after")
    def _with_facts(self) -> Self:
        """Read the facts from the notes of a record that was stored without them. It is still written as it was."""
        if "facts" not in self.model_fields_set:
            left_out = [found[1].lower() for note in self.notes if (found := _OLD_NOTE_OF_BANDS.match(note))]
            misfit = any(note.startswith(_OLD_NOTE_OF_MISFIT) for note in self.notes)
            vars(self)["facts"] = Facts(left_out_bands=tuple(left_out), misfit=misfit)
        return self

    def to_json(self) -> str:
        values = self.model_dump(exclude_unset=True)
        for key in ("config", "provenance", "finished"):  # a reader wants the results first
            values[key] = values.pop(key)
        return _dumps(values) + "\n"


class DamagedRecordError(TjlcError):
    """The file is not a whole record. Its run can simply be repeated."""


def case_stem(dataset: DatasetInfo, mask: MaskInfo, seed: int) -> str:
    """Return how the names of a case's files begin, such as `clay-95-s0`."""
    return f"{slug(dataset.name)}-{100 * mask.missing_rate:.4g}-s{seed}"


def origin_of(target: str | None) -> str:
    """Return the module in a `file.py:name` or `module.name`. It is empty for a built-in method."""
    file, colon, _ = (target or "").rpartition(":")
    return PurePath(file).name.removesuffix(".py") if colon else (target or "").rpartition(".")[0]


def digest(value: Any) -> str:
    """Hash JSON data, in which 1 and 1.0 are the same number."""
    as_floats = json.loads(json.dumps(value), parse_int=lambda text: float(text) if len(text) < 16 else int(text))
    return hashlib.sha256(json.dumps(as_floats, sort_keys=True).encode()).hexdigest()


def slug(text: str) -> str:
    """Make a short piece of a file name that is safe on every system and in LaTeX."""
    return re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:24] or "x"


def _dumps(value: Any, indent: str = "") -> str:
    """Write JSON with one key per line and each list on one line."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value, allow_nan=False, separators=(",", ":"))
    lines = [f"{indent} {json.dumps(key)}: {_dumps(item, indent + ' ')}" for key, item in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def read(path: Path) -> Record:
    """Read a record. Raises DamagedRecordError if it is not whole, and TjlcError if its format is too new."""
    try:
        values = json.loads(path.read_bytes())
    except RecursionError:
        raise DamagedRecordError(f"the record {path} is damaged (it is nested far deeper than any record)") from None
    except ValueError:
        raise DamagedRecordError(f"the record {path} is damaged (it is not whole JSON)") from None
    stated = values.get("format") if isinstance(values, dict) else None
    if isinstance(stated, int) and stated > FORMAT:
        raise TjlcError(
            f"the record {path} is in format {stated}, and this tjlc reads up to format {FORMAT}. "
            "Upgrade tjlc, or use another folder."
        )
    try:
        return Record.model_validate(values)
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"][:2])) or "format"
        raise DamagedRecordError(f"the record {path} is damaged (its {place} is missing or wrong)") from None
