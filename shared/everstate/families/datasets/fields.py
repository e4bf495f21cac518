"""How a dataset's entities look to a query. Unset text is empty, and times are what the API that asks would show."""

from collections.abc import Iterator, Sequence
from functools import partial
from operator import attrgetter

from everstate.families.datasets import purge
from everstate.families.datasets.catalog import Dataset, Property
from everstate.families.datasets.entities import Entity
from everstate.query import names, readings, words
from everstate.query.layout import Layout
from everstate.query.readings import AMOUNT, FOLDED, INSTANT, MICROSECONDS, NUMERAL, PROPERTY, TEXT
from everstate.query.tree import Fact, Path
from everstate.query.vocabulary import Described, Kind, Named, Vocabulary
from everstate.store import TenantStore, Version

DELETED_AT = "__system/deletedAt"


def _shown(at: int | None) -> int | None:
    return None if at is None else at - at % 1000


def _time(name: str, attribute: str) -> Named:
    read = attrgetter(attribute)
    return Named(Fact(name, lambda entity: _shown(read(entity)), (MICROSECONDS,)), Kind.TIME)


def _entities(store: TenantStore, versions: Sequence[Version]) -> Iterator[Entity]:
    return map(partial(Entity, store.versions), versions)


_ID = Fact("id", attrgetter("id"), (TEXT,))
_LABEL = Fact("label", attrgetter("label"), (TEXT, FOLDED, NUMERAL, AMOUNT, INSTANT))
_WORDS = Fact("words", lambda entity: words.of(entity.fields), (TEXT,))
_NOTHING = Named(Fact("nothing", lambda _: None, (TEXT,)), Kind.TEXT)
_FACTS = {
    "__id": Named(_ID, Kind.TEXT),
    "__system/createdAt": _time("created_at", "record.created_at"),
    "__system/updatedAt": _time("updated_at", "updated_at"),
    DELETED_AT: _time("deleted_at", "deleted_at"),
    "__system/creatorId": Named(Fact("creator", attrgetter("creator_id"), (NUMERAL,)), Kind.NUMBER),
    "__system/conflict": _NOTHING,  # only form submissions make conflicts
}
_COLLECTION_FACTS = {
    "__system/createdAt": Named(Fact("created", attrgetter("record.created_at"), (MICROSECONDS,)), Kind.TIME),
    "__system/updatedAt": Named(Fact("written", attrgetter("record.at"), (MICROSECONDS,)), Kind.TIME),
    "__system/state": _NOTHING,
}
_NAMED = [*_FACTS.values(), *_COLLECTION_FACTS.values()]

LAYOUT = Layout(
    _entities,
    _ID,
    [_LABEL, _WORDS, *(named.field for named in _NAMED if isinstance(named.field, Fact))],
    readings.OF_PROPERTIES,
    purge.log_of,
)


def properties_by_name(dataset: Dataset) -> dict[str, Property]:
    """Under both names. Where one's real name is another's OData name, the one in `$metadata` wins."""
    return {each.name: each for each in dataset.properties} | {each.odata_name: each for each in dataset.properties}


def vocabulary_of(dataset: Dataset, *, as_collection: bool = False) -> Vocabulary:
    """The collections API has every family's state and times, and knows the way to a property through the content."""

    def in_content(name: str) -> Named | None:
        if name == "label":
            return Named(_LABEL, Kind.TEXT)
        if as_collection:
            name = "/".join(names.steps_of(name)).removeprefix("data/")
        known = properties_by_name(dataset).get(name)
        return Named(Path((known.name,)), Kind.TEXT, PROPERTY) if known else None

    def described() -> Iterator[Described]:
        yield Described("label", "text", ("label",))
        named = properties_by_name(dataset)
        for each in dataset.properties:
            name = each.name if named[each.name] == each else each.odata_name
            yield Described(names.written([name]), "text", ("data", each.name))

    return Vocabulary(_FACTS | (_COLLECTION_FACTS if as_collection else {}), in_content, described, _WORDS)
