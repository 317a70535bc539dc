"""The usual column names, and the roles they stand for."""

import re
import unicodedata
from typing import Literal

Role = Literal["time", "status", "censored", "count", "removed"]
Choices = dict[Role, str | int]


def word_set(text: str) -> frozenset[str]:
    """The words in `text`, with an underscore standing for a space."""
    return frozenset(word.replace("_", " ") for word in text.split())


_UNITS = word_set(
    "hours hour hrs hr minutes mins seconds secs sec days weeks months years yrs cycles kilocycles kcycles "
    "revolutions revs km kilometres kilometers miles stunden heures horas"
)
_SHORT_UNITS = word_set("h s ms min d day week month year yr y mi cycle rev")
_TIME = _UNITS | word_set(
    "time times life lives lifetime lifetimes lifespan ttf age duration runtime uptime mileage futime "
    "zeit lebensdauer laufzeit temps duree tiempo tempo"
)
_AROUND_TIME = _SHORT_UNITS | word_set(
    "t to of in at on or the until failure failures fail failed breakdown event survival fatigue operating "
    "operation service run running test elapsed observed total number no count million millions thousands"
)
_NAMES: dict[Role, frozenset[str]] = {
    "status": word_set(
        "status event events failed fail failure failures delta dead died death broken f_s f_c s_f f_or_s "
        "failed_suspended failure_suspension fail_suspend state_f_or_s ausfall ausgefallen statut estado"
    ),
    "censored": word_set(
        "censored right_censored suspended suspension suspensions survived survivor runout run_out zensiert"
    ),
    "count": word_set(
        "count counts qty quantity freq frequency number_of_units no_of_units num_units n_units unit_count "
        "number_in_state number_of_items anzahl"
    ),
    "removed": word_set(
        "removed removal removals withdrawn withdrawal withdrawals scheme censoring_scheme number_removed "
        "units_removed n_removed no_removed number_withdrawn units_withdrawn n_withdrawn"
    ),
}
# These often mean something else, so they take the role only where the values bear it out.
_POSSIBLE: dict[Role, frozenset[str]] = {
    "time": word_set("t x t_i x_i ti xi h min cycle value values data"),
    "status": word_set("state result outcome type condition category cens censor censoring"),
    "count": word_set("n units"),
    "removed": word_set("r r_i ri"),
}


def option(role: str) -> str:
    """An option that names a column, as Python and the command line spell it."""
    return f"{role}= (--{role}-column)"


def fold(text: str) -> str:
    """`text` in lower case, without accents, and with single spaces."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def words(header: str) -> list[str]:
    """The words of a header, without what it has in brackets."""
    bare = re.sub(r"\([^()]*\)|\[[^][]*\]", " ", header[:200])
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", bare)))


def role_of(header: str) -> Role | None:
    """The role that a header states."""
    parts = words(header)
    bracketed = re.search(r"[(\[]([^])]*)[])]\s*$", header[:200])
    if parts in (["t"], ["x"]) and bracketed and is_unit(bracketed[1]):
        return "time"
    if _TIME.intersection(parts) and all(part in _TIME or part in _AROUND_TIME for part in parts):
        return "time"
    name = re.sub(r"^(is|has) | (flag|indicator)$|(?:(?<=failure)|(?<=event)) (status|observed)$", "", " ".join(parts))
    return next((role for role, names in _NAMES.items() if name in names), None)


def possible_role(header: str) -> Role | None:
    """The role that a header such as `n` or `type` may have."""
    name = " ".join(words(header))
    return next((role for role, names in _POSSIBLE.items() if name in names), None)


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit of life and nothing else."""
    return fold(text).strip("()[]. ") in _UNITS | _SHORT_UNITS


def matches(header: str, choice: str | int) -> bool:
    """Whether an option gives this header by name, perhaps without its unit."""
    if not isinstance(choice, str) or not header:
        return False
    return fold(header) == fold(choice) or " ".join(words(header)) == fold(choice) != ""


def position(choice: str | int) -> int | None:
    """The number that an option gives, if it is one."""
    if isinstance(choice, int):
        return choice
    return int(choice) if re.fullmatch(r"\s*[0-9]{1,9}\s*", choice) else None
