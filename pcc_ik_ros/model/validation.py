"""Checks flat parameter values against the table, and converts them to SI values."""

import math
import numbers
import re
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from pcc_ik_ros.model.errors import ParameterError, nearest
from pcc_ik_ros.model.parameters import BY_NAME, TABLE, Kind, Parameter

DEGREES = "_deg"
_NAME, _JOINT = re.compile(r"[^\s./]+"), re.compile(r"\S+")
_NUMBER = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")


def belongs_to_ros(key: str) -> bool:
    """Whether every ROS node has this parameter, so that the table leaves it alone."""
    return key.split(".")[0] in _ROS_OWN


def look_up(key: str) -> Parameter | None:
    """The table's row for a concrete key such as `segments.outer.theta_max_deg`."""
    pattern = re.sub(r"^(segments|obstacles)\.[^.]+\.", r"\1.<name>.", key)
    row = BY_NAME.get(pattern.removesuffix(DEGREES))
    return row if row and (row.is_angle or not key.endswith(DEGREES)) else None


def other_spelling(key: str) -> str | None:
    """For an angle, the same parameter in the other unit."""
    row = look_up(key)
    if row is None or not row.is_angle:
        return None
    return key.removesuffix(DEGREES) if key.endswith(DEGREES) else key + DEGREES


def overlay(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`values` with `changes` applied. A changed angle replaces both of its spellings."""
    replaced = {other_spelling(key) for key in changes}
    return {**{key: value for key, value in values.items() if key not in replaced}, **changes}


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested mappings as one mapping with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def obstacle_names(values: Mapping[str, Any]) -> list[str]:
    """The obstacles that the keys mention."""
    return sorted({key.split(".")[1] for key in values if key.startswith("obstacles.")})


def concrete_rows(values: Mapping[str, Any]) -> dict[str, Parameter]:
    """Every key that this robot can have, with its row."""
    owners = {"segments": values["segment_names"], "obstacles": obstacle_names(values)}
    rows = {}
    for row in TABLE:
        for name in owners.get(row.name.split(".")[0], [""]):
            rows[row.name.replace("<name>", name)] = row
    return rows


def validate(given: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter's value in SI units, with defaults filled in and None for unset ones."""
    given = {key: value for key, value in given.items() if not belongs_to_ros(key)}
    if given.get("segment_names") is None:
        stray = next((key for key in given if look_up(key) is None and "." not in key), None)
        raise ParameterError(
            "segment_names is missing: list the segments from base to tip, or load a robot file."
            + (f" ({stray} is not a parameter.)" if stray else ""),
            stray or "segment_names",
        )
    names = convert("segment_names", BY_NAME["segment_names"], given["segment_names"])
    rows = concrete_rows({**given, "segment_names": names})
    values: dict[str, Any] = {}
    for key, raw in given.items():
        base = key.removesuffix(DEGREES)
        if base not in rows or (base != key and not rows[base].is_angle):
            raise ParameterError(_unknown(key, rows, names), key)
        if raw is None:
            continue
        value = convert(key, rows[base], raw)
        if key != base:
            value = _radians(value, rows[base])
        if base in values and not _agree(values[base], value):
            raise ParameterError(f"{base} and {base}{DEGREES} disagree; give only one.", key)
        if key == base or base not in values:
            values[base] = value
    for key, row in rows.items():
        if row.required and key not in values:
            raise ParameterError(f"{key} is missing; give {row.kind.value}. {row.description}", key)
        values.setdefault(key, row.default)
    return values


def _radians(degrees: Any, row: Parameter) -> Any:
    if isinstance(degrees, list):
        return [_radians(item, row) for item in degrees]
    return min(max(math.radians(degrees), row.low), row.high)


def _agree(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and np.allclose(first, second, 0, 1e-9)


def _unknown(key: str, rows: Mapping[str, Parameter], names: list[str]) -> str:
    parts = key.split(".")
    if parts[0] == "segments" and len(parts) > 1 and parts[1] not in names:
        return f"{key} describes {parts[1]!r}, which segment_names lacks: {', '.join(names)}."
    known = [*rows, *(name + DEGREES for name, row in rows.items() if row.is_angle)]
    return f"{key} is not a parameter. The nearest known one is {nearest(key[:200], known)}."


def convert(key: str, row: Parameter, raw: Any) -> Any:
    """`raw` as the row's type, in the unit that `key` names. Files give scalars as text."""
    items = list(raw) if np.iterable(raw) and not isinstance(raw, (str, bytes)) else None
    if row.kind is Kind.NAMES and items is not None:
        return _names(key, items)
    if row.kind is Kind.TEXT and isinstance(raw, str):
        if row.choices and raw.strip().lower() not in row.choices:
            raise ParameterError(f"{key} is {raw!r}; use one of: {', '.join(row.choices)}.", key)
        return raw.strip().lower() if row.choices else raw
    if row.kind is Kind.BOOLEAN and str(raw).lower() in _BOOLEANS:
        return _BOOLEANS[str(raw).lower()]
    if row.kind is Kind.NUMBERS:
        return [_number(key, row, item) for item in ([raw] if items is None else items)]
    if row.kind is Kind.RANGE and items is not None and len(items) == 2:
        low, high = (_number(key, row, item) for item in items)
        if low > high:
            raise ParameterError(f"{key} is [{low:g}, {high:g}]; put the smaller value first.", key)
        return [low, high]
    if row.kind in (Kind.NUMBER, Kind.RANGE, Kind.INTEGER) and items is None:
        number = _number(key, row, raw)
        if row.kind is not Kind.INTEGER:
            return number
        if number.is_integer():
            return int(number)
    raise ParameterError(f"{key} is {reprlib.repr(raw)}, but must be {row.kind.value}.", key)


def _names(key: str, items: list[Any]) -> list[str]:
    pattern, barred = (_NAME, ", dots or slashes") if key == "segment_names" else (_JOINT, "")
    if not items or not all(isinstance(item, str) and pattern.fullmatch(item) for item in items):
        raise ParameterError(f"{key} needs one or more names without spaces{barred}.", key)
    if len(set(items)) < len(items):
        raise ParameterError(f"{key} repeats a name; give each its own.", key)
    return items


def bounds(key: str, row: Parameter) -> tuple[float, float]:
    """The row's range in the unit that `key` names."""
    if key.endswith(DEGREES):
        return math.degrees(row.low), math.degrees(row.high)
    return row.low, row.high


def _number(key: str, row: Parameter, raw: Any) -> float:
    is_text = isinstance(raw, str) and _NUMBER.fullmatch(raw.strip())
    if not is_text and (isinstance(raw, bool) or not isinstance(raw, numbers.Real)):
        # "006" is what a decimal comma leaves behind in the list [0,006].
        hint = (
            " Write numbers like 0.006: with a point, and no unit." if isinstance(raw, str) else ""
        )
        raise ParameterError(
            f"{key} is {reprlib.repr(raw)}, but must be {row.kind.value}.{hint}", key
        )
    value = float(raw)
    low, high = bounds(key, row)
    # A full turn typed as 6.2832 is a full turn.
    slack = 1e-3 if row.high == 2 * math.pi else 0.0
    if low - slack <= value <= high + slack:
        return min(max(value, low), high)
    if row.is_angle and not key.endswith(DEGREES) and high < abs(value) <= 360:
        raise ParameterError(
            f"{key} is {value:g}, but angles are in radians (at most {high:.4g}). "
            f"For degrees use {key.split('.')[-1]}{DEGREES}.",
            key,
        )
    raise ParameterError(f"{key} is {value:g}, but must lie between {low:g} and {high:g}.", key)
