"""Settings: the shipped defaults, then a user's TOML file, then the environment."""

import codecs
import os
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from outlooks.errors import InputError
from outlooks.resources import data_file
from outlooks.settings_schema import Service, Settings, Tokens

__all__ = ["Settings", "load_settings", "settings_file", "tokens_in_environment"]

_PREFIX = "OUTLOOKS_"
_TOKEN_VARIABLES = {"EARTHDATA_TOKEN": "earthdata", "API_USGS_PAT": "usgs"}
_OPEN_TABLE = ("briefings", "groups")  # Its keys are the user's own names.
_DEFAULTS = "the default settings"

_Place = tuple[str, ...]
_Entry = tuple[_Place, Any, str]  # The key, its value, and the file or variable that set it.


def settings_file(given: Path | str | None = None) -> Path | None:
    """`--settings`, else `OUTLOOKS_SETTINGS`."""
    chosen = given or os.environ.get("OUTLOOKS_SETTINGS")
    return Path(chosen).expanduser().absolute() if chosen else None


def load_settings(given: Path | str | None = None) -> Settings:
    values = _read_toml(data_file("settings.toml"))
    for service in values["services"].values():
        service.update(Service(**service).model_dump())
    path = settings_file(given)
    from_file = _entries(_read_toml(path), str(path)) if path else ()
    origins: dict[_Place, str] = {}
    for place, value, origin in (*from_file, *_environment_entries(values)):
        _table_holding(place, values, origin)[place[-1]] = value
        origins[place] = origin
    try:
        settings = Settings.model_validate(values)
    except ValidationError as error:
        problems = [_describe(problem, origins) for problem in error.errors()]
        raise InputError(f"{problems[0]} docs/operating.md lists the settings.") from None
    _check_together(settings, str(path or "The settings"))
    return settings


def tokens_in_environment() -> Tokens:
    """What a cluster's worker uses, since tokens are never sent to it."""
    found = {place[1]: value for place, value, _ in _token_entries()}
    try:
        return Tokens.model_validate(found)
    except ValidationError:
        raise InputError("A token in this worker's environment is not one. Set it again.") from None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
    except OSError as error:
        cause = f"the settings file cannot be opened ({error.strerror})"
        raise InputError.in_file(path, cause, "Check --settings and OUTLOOKS_SETTINGS") from None
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    try:
        return tomllib.loads("\n".join(text.splitlines()))
    except tomllib.TOMLDecodeError as error:
        remedy = 'Mend that line; text and codes go in quotes, like "0101"'
        raise InputError.in_file(path, f"it is not valid TOML: {error}", remedy) from None


def _entries(table: Mapping[str, Any], origin: str, parents: _Place = ()) -> Iterator[_Entry]:
    for key, value in table.items():
        if isinstance(value, dict) and parents != _OPEN_TABLE:
            yield from _entries(value, origin, (*parents, key))
        else:
            yield (*parents, key), value, origin


def _token_entries() -> Iterator[_Entry]:
    for conventional, key in _TOKEN_VARIABLES.items():
        for variable in (conventional, f"{_PREFIX}TOKENS__{key.upper()}"):
            if os.environ.get(variable):
                yield ("tokens", key), os.environ[variable], variable


def _environment_entries(defaults: dict[str, Any]) -> Iterator[_Entry]:
    for variable, text in sorted(os.environ.items()):
        if variable.startswith(_PREFIX) and "__" in variable:
            place = tuple(variable.removeprefix(_PREFIX).lower().split("__"))
            default = _table_holding(place, defaults, variable).get(place[-1], [])
            yield place, _parse_like(default, text), variable
    yield from _token_entries()


def _parse_like(default: Any, text: str) -> Any:
    """Text stays text, a list may be written `a,b`, and the rest is TOML."""
    if isinstance(default, str):
        return text
    if isinstance(default, list) and not text.lstrip().startswith("["):
        return [item.strip() for item in text.split(",") if item.strip()]
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _table_holding(place: _Place, values: dict[str, Any], origin: str) -> dict[str, Any]:
    table = values
    for depth, key in enumerate(place):
        if key not in table and place[:depth] != _OPEN_TABLE:
            cause = f"there is no setting {'.'.join(place[: depth + 1])}"
            raise InputError.in_file(origin, cause, f"Valid there: {', '.join(table)}")
        is_last, is_table = depth == len(place) - 1, isinstance(table.get(key), dict)
        if is_last == is_table:
            name = ".".join(place[: depth + 1])
            if is_table:
                remedy = f"Set one of its keys: {', '.join(table[key]) or 'any name'}"
                raise InputError.in_file(origin, f"{name} is a table, not a value", remedy)
            raise InputError.in_file(origin, f"{name} is a value, not a table", "Set it directly")
        if not is_last:
            table = table[key]
    return table


def _describe(problem: Any, origins: Mapping[_Place, str]) -> str:
    place = tuple(part for part in problem["loc"] if isinstance(part, str))
    cause = problem["msg"].removeprefix("Value error, ").replace("Input", "it")
    cause = cause.replace("a valid tuple", "a list in brackets").replace("Tuple", "it")
    cause = cause.replace("a valid string", "text in quotes").split(" after validation")[0]
    # An address with a login in it is as secret as a token.
    is_secret = place[0] == "tokens" or "@" in str(problem["input"])
    shown = "" if is_secret else f" holds {problem['input']!r}, which"
    return f"{origins.get(place, _DEFAULTS)}: {'.'.join(place)}{shown} cannot be used: {cause}."


def _check_together(settings: Settings, origin: str) -> None:
    briefings = settings.briefings
    if settings.cfsv2.first_year > settings.cfsv2.last_year:
        cause = "cfsv2.first_year is after cfsv2.last_year"
        raise InputError.in_file(origin, cause, "Swap them")
    if any(len(prefix) > settings.watersheds.huc_level for prefix in settings.watersheds.prefixes):
        cause = "one of watersheds.prefixes has more digits than watersheds.huc_level"
        raise InputError.in_file(origin, cause, "Shorten it, or set huc_level = 8")
    if (briefings.watersheds or briefings.groups) and not briefings.folder:
        raise InputError.in_file(origin, "briefings have no folder", "Set briefings.folder")
