"""All settings, and how they are read from a file and the command line."""

import difflib
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError
from pydantic.fields import FieldInfo

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.settings.analyst import AnalystSettings
from yieldtree.tasks.settings.backtest import BacktestSettings
from yieldtree.tasks.settings.demand import DemandSettings, ScenarioSettings
from yieldtree.tasks.settings.desk import DeskSettings
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.settings.limits import LimitSettings
from yieldtree.tasks.settings.model import ModelSettings
from yieldtree.tasks.settings.operations import OperationSettings
from yieldtree.tasks.settings.section import Section
from yieldtree.tasks.settings.server import ServerSettings
from yieldtree.tasks.settings.trees import TreeSettings

DEFAULT_WAREHOUSE = Path("yieldtree.duckdb")
DEFAULT_FILE = Path("yieldtree.toml")


class Settings(OperationSettings, AnalystSettings):
    seed: int = Field(default=0, ge=0)
    """One seed gives one result, whatever the task runner."""

    load: LoadSettings = LoadSettings()
    demand: DemandSettings = DemandSettings()
    scenarios: ScenarioSettings = ScenarioSettings()
    tree: TreeSettings = TreeSettings()
    model: ModelSettings = ModelSettings()
    limits: LimitSettings = LimitSettings()
    backtest: BacktestSettings = BacktestSettings()
    server: ServerSettings = ServerSettings()
    desk: DeskSettings = DeskSettings()


def read_settings(config: Path | None = None, assignments: Sequence[str] = ()) -> Settings:
    """The defaults, then the TOML file, then each `key=value`."""
    if config is None and DEFAULT_FILE.is_file():
        config = DEFAULT_FILE
    values = _read_file(config) if config else {}
    for assignment in assignments:
        _assign(values, assignment)
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        place = f" (from {config} or --set)" if config else ""
        faults = "\n".join(f"  {_fault(dict(detail))}" for detail in error.errors())
        raise InputError(f"Bad settings{place}:\n{faults}") from None


def setting_fields(section: type[Section] = Settings) -> Iterator[tuple[str, FieldInfo]]:
    """Every setting with its dotted key."""
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            for key, inner in setting_fields(type(field.default)):
                yield f"{name}.{key}", inner
        else:
            yield name, field


def _read_file(config: Path) -> dict[str, Any]:
    try:
        raw = config.read_bytes()
        utf16 = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(raw.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the settings file {config}: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        raise InputError(f"{config} is not UTF-8 (byte {error.start}): save it as such.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{config} is not valid TOML: {error}.") from None


def _assign(values: dict[str, Any], assignment: str) -> None:
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set takes key=value, not {assignment!r}.")
    *sections, name = key.strip().split(".")
    for section in sections:
        values = values.setdefault(section, {})
        if not isinstance(values, dict):
            raise InputError(f"--set {key}: {section} is a value, not a section.")
    values[name] = text
    # Pydantic converts plain text by the field's type; lists, tables and quotes are TOML.
    if text.startswith(("[", "{", '"')):
        try:
            values[name] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"--set {key}: {text} is not a TOML value: {error}.") from None
    elif text == "none":
        values[name] = None


def _fault(detail: dict[str, Any]) -> str:
    key = ".".join(map(str, detail["loc"]))
    if detail["type"] != "extra_forbidden":
        return f"{key} = {detail['input']!r}: {detail['msg']}"
    if isinstance(detail["input"], dict) and detail["input"]:
        key += f".{next(iter(detail['input']))}"
    close = difflib.get_close_matches(key, [known for known, _ in setting_fields()], n=1)
    return f"{key}: unknown setting" + (f"; did you mean {close[0]}?" if close else "")
