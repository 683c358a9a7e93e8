"""The distortions by name. Names joined by `+` apply together, as in `hidden+all`."""

from missdag.arguments import choose

from .columns import IN_ALL, SHARES
from .groups import Batches, Experiments, Subjects
from .hidden import HIDDEN
from .shapes import Curved, Fanning, Interacting, Lopsided, UShaped
from .timing import SCHEDULES
from .twist import Twist

GROUPINGS: dict[str, type[Twist]] = {"batches": Batches, "subjects": Subjects, "experiments": Experiments}
#: In the order in which they take their turns: `lopsided` replaces the noise that `fanning` then scales.
TWISTS: dict[str, type[Twist]] = {
    **{"curved": Curved, "u-shaped": UShaped, "interacting": Interacting},
    **{"lopsided": Lopsided, "fanning": Fanning},
    **GROUPINGS,
}
#: `all`, and the distortions that it mixes. `NAMES` has the others too.
DISTORTIONS = (*IN_ALL, "all")
OF_COLUMNS = (*DISTORTIONS, *(name for name in SHARES if name not in IN_ALL))
TIMELESS = tuple(dict.fromkeys((*OF_COLUMNS, *(t for t in TWISTS if t not in GROUPINGS), *HIDDEN, *TWISTS)))
NAMES = (*TIMELESS, "trend", *SCHEDULES)
WITH_TIME = (*OF_COLUMNS, "curved", "u-shaped", "lopsided", "trend")


def distortion_name(name: str) -> str:
    """The one spelling of a distortion, so that `all+hidden` and `hidden+all` share their tables and rows."""
    parts = {choose("distortion", part.strip(), NAMES) for part in name.split("+")}
    if len(groupings := [own for own in GROUPINGS if own in parts]) > 1:
        raise ValueError(f"A row has one group, so {' and '.join(groupings)} cannot be combined. Choose one.")
    if timed := [own for own in SCHEDULES if own in parts]:
        if others := sorted(parts - {timed[0], *WITH_TIME}):
            raise ValueError(
                f"{timed[0]} does not combine with {others[0]}. It takes {', '.join(WITH_TIME)}."
            )
    elif "trend" in parts:
        raise ValueError(f"trend needs time, as in series+trend. Add one of {', '.join(SCHEDULES)}.")
    parts -= {"clean", *(IN_ALL if "all" in parts else ())}
    return "+".join(sorted(parts, key=NAMES.index, reverse=True)) or "clean"


def distortion_place(name: str) -> tuple[int, ...]:
    """A sort key, with each combination after its first part, and any other text last."""
    return tuple((*NAMES, part).index(part) for part in name.split("+"))
