"""Takes one change back out of a value that may have been edited since."""

from everstate import jsontext
from everstate.history.diff import MISSING, pointer
from everstate.jsontext import Json


def without_change(old: Json, new: Json, now: Json, *, overwrite: bool) -> tuple[Json, list[str]]:
    """`now` without the change from `old` to `new`, and the paths that have since been given a third value.

    Those keep that value, unless `overwrite`. An array counts as one value, since its items have no identity.
    """
    clashes: list[str] = []

    def merged(old: Json, new: Json, now: Json, path: str) -> Json:
        if jsontext.same(old, new) or jsontext.same(old, now):
            return now
        if jsontext.same(new, now):
            return old
        if isinstance(old, dict) and isinstance(new, dict) and isinstance(now, dict):
            sides = ((key, *(side.get(key, MISSING) for side in (old, new, now))) for key in old | now | new)
            fields = ((key, merged(before, after, last, pointer(path, key))) for key, before, after, last in sides)
            return {key: value for key, value in fields if value is not MISSING}
        clashes.append(path)
        return old if overwrite else now

    return merged(old, new, now, ""), clashes
