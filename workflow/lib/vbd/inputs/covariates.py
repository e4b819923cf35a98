"""Tells by its name that a column beside the counts holds something else, such as the rainfall."""

import re

from vbd.inputs.sheet import Column, Sheet
from vbd.inputs.times import TIME_NAMES

_NEVER_COUNTS = set(
    """rain rainfall precip precipitation prcp snowfall temp temperature tmin tmax tmean humidity
    windspeed pressure salinity ph oxygen sunshine depth altitude elevation latitude longitude dose
    effort observers trapnights duration doy julian ndvi nao degc celsius fahrenheit °""".split()
)
# These may describe the counts themselves, as in "mean cells per ml", if nothing else is there.
_MEASURES = set(
    """snow wind area volume weight mass biomass length height width distance concentration density
    percent pct proportion ratio rate sd se sem stdev variance cv ci mean average mm cm km ha km2
    m2 kg mg ml ul µl µm ppm hpa %""".split()
) | (set(TIME_NAMES) - {"t", "h"})
# As part of a longer name, these are as likely to be of a species or a place: snow geese.
_ONLY_ALONE = {"snow", "wind", *TIME_NAMES}


def without_covariates(sheet: Sheet, columns: list[Column]) -> list[Column]:
    """Those that may be counts. The account names the others."""
    words = {column: _words(column.title) for column in columns}
    compass = {"se"} if any(column.is_called(["ne", "nw", "sw"]) for column in columns) else set()
    possible = [column for column in columns if not words[column] & _NEVER_COUNTS]
    likely = [column for column in possible if not words[column] & (_MEASURES - compass)]
    kept = likely or (possible if len(possible) == 1 else [])
    if others := [repr(column.name) for column in columns if column not in kept]:
        sheet.note(
            f"left out {', '.join(others)}: by the name, not a count of the population; to fit "
            "such a column, name it with --column"
        )
    return kept


def _words(title: str) -> set[str]:
    words = re.findall(r"[°%]|[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", title))
    # "Area B" and "25 °C" name the place or the treatment of a series. C and F are degrees.
    if any(re.fullmatch(r"\d+|[ABDE]", word) for word in words):
        return set()
    return {word.lower() for word in words} - (_ONLY_ALONE if len(words) > 1 else set())
