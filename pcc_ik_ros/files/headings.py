"""What a column's heading says: whose it is, which value it holds, and in which unit."""

import re
import unicodedata
from typing import NamedTuple

POINT, QUATERNION, NORMAL = ("x", "y", "z"), ("qx", "qy", "qz", "qw"), ("nx", "ny", "nz")
#: How many of each make a metre.
UNITS = {"m": 1.0, "cm": 100.0, "mm": 1e3, "um": 1e6}
_SPELLED = {"": "m", "centi": "cm", "milli": "mm", "micro": "um"}
_UNIT_WORD = r"[cmuμ]?m|(?:centi|milli|micro)?met(?:er|re)s?|microns?"
_HEADING = re.compile(rf"(.*?)(?:\s*[(\[]([^(\[]*)[)\]]|[ _/]+(?:in )?({_UNIT_WORD}))?")
_KINDS = {
    **dict.fromkeys(("position", "pos", "point", "translation", "trans", "location", "t", "p"), ""),
    **dict.fromkeys(("orientation", "quaternion", "quat", "rotation", "rot", "q", "r"), "q"),
    **dict.fromkeys(("normal", "norm", "n"), "n"),
}
_JOINED = re.compile(f"(pose)?({'|'.join(_KINDS)})([xyzw])")
_FILLERS = ("pose", "field", "transform")
#: Words for what has an x, a y and a z, but is no place.
_NO_PLACE = re.compile(
    r"v|vel\w*|acc\w*|linear|angular|twist|gyro\w*|force|torque|"
    r"err\w*|std|sigma|cov\w*|axis|bend|dir\w*"
)
NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")


class Heading(NamedTuple):
    """`role` is one of x … nz, or empty. `is_explicit` if a word such as `position` says so."""

    words: tuple[str, ...]
    body: str
    role: str
    unit: str
    is_explicit: bool = False


def tidy(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u200b", "").strip()


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(tidy(cell)))


def words_of(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", tidy(text).lower()))


def unit_named(word: str) -> str:
    """A key of UNITS, if the word is any spelling of one; else the word."""
    word = word.lower().strip().replace("μ", "u")
    if spelled := re.fullmatch(r"(centi|milli|micro|)met(?:er|re)s?", word):
        return _SPELLED[spelled[1]]
    return "um" if word in ("micron", "microns") else word


def read_heading(cell: str) -> Heading:
    """`/tip/pose/position/x [mm]` is the x of `tip`, in mm."""
    match = _HEADING.fullmatch(" ".join(tidy(cell).lower().split())[:300])
    assert match is not None
    words, unit = words_of(match[1]), unit_named(match[2] or match[3] or "")
    rest = ["qw" if word == "q0" else word for word in words]
    if rest and (joined := _JOINED.fullmatch(rest[-1])):
        rest[-1:] = joined.group(2, 3)
    elif len(rest) > 1 and rest[0] in POINT and rest[-1] not in (*POINT, "w"):
        rest = [*rest[1:], rest[0]]
    rest = [word for word in rest if word not in _FILLERS]
    if not rest or rest[-1] not in (*POINT, "w") or any(map(_NO_PLACE.fullmatch, rest)):
        return Heading(words, "", "", unit)
    axis, kinds = rest.pop(), [k for k, word in enumerate(rest) if word in _KINDS]
    # In `p_RS_R_x` the first letter tells the kind; a whole word tells it wherever it is.
    kinds = [k for k in kinds if len(rest[k]) > 1][-1:] or [
        k for k in kinds if k in (0, len(rest) - 1)
    ]
    role = (_KINDS[rest.pop(kinds[0])] if kinds else "") + axis
    return Heading(
        words, " ".join(rest), role * (role in POINT + QUATERNION + NORMAL), unit, bool(kinds)
    )


def stated_units(text: str) -> set[str]:
    """The units of length that a title or preamble gives. That of a size, as in `65 mm`, is
    none."""
    text = tidy(text).lower()
    named = re.findall(
        r"(?:length[ _]?|\b)units?\b[\s:=,;\"'|(\[]*(?:are |is |in )*([^\W\d]+)", text
    )
    found = {unit_named(word) for word in named}
    found &= {*UNITS, "inch", "inches", "feet", "foot", "ft", "dm", "km"}
    pattern = rf"(?:\bin |[(\[])({_UNIT_WORD}|inches)(?![\w/^²])"
    pattern += r"|(?<![\d.] )(?<![\w-])(mm|millimet\w+)\b(?!/)"
    return found or {unit_named(first or second) for first, second in re.findall(pattern, text)}
