"""The workflow steps of one write, as its version's details keep them."""

from everstate.jsontext import Json

# A step is [what happened, the workflow's, transition's or processor's name, the state afterwards], and may have facts.
SKIPPED, FOUND, MADE, UNMET, CUT = "skipped", "found", "made", "unmet", "cut"
PAUSED, PROCESSED = "paused", "processed"
ARMED, FIRED, EXPIRED, CANCELLED = "armed", "fired", "expired", "cancelled"

_CHARACTERS = 12_000  # a version's details have a size limit


class Trail:
    def __init__(self) -> None:
        self.steps: list[tuple[Json, ...]] = []
        self._room = _CHARACTERS

    def note(self, event: str, name: str, state: str | None, **facts: Json) -> None:
        if self._room <= 0:
            return
        facts = {key: value for key, value in facts.items() if value is not None}
        self._room -= len(name) + len(state or "") + 20 + sum(len(key) + len(str(facts[key])) for key in facts)
        if self._room <= 0:
            self.steps.append((CUT, name[:256], state))
        else:
            self.steps.append((event, name, state, facts) if facts else (event, name, state))
