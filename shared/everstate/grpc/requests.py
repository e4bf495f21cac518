"""The bodies of the entity, model and search requests. Their values are for the HTTP routes to judge."""

from typing import Generic, TypeVar

from msgspec import Struct

from everstate.jsontext import Raw

T = TypeVar("T")


class Model(Struct):
    name: str
    version: int

    @property
    def path(self) -> tuple[str, int]:
        return self.name, self.version


class Nothing(Struct):
    pass


class NewEntity(Struct):
    model: Model
    data: Raw


class ChangedEntity(Struct):
    entityId: str
    data: Raw
    transition: str | None = None


class Writing(Struct, kw_only=True):
    dataFormat: str | None = None
    transactionTimeoutMs: int | None = None


class WriteOne(Writing, Generic[T]):
    payload: T


class WriteMany(Writing, Generic[T]):
    payloads: list[T]


class AtTime(Struct, kw_only=True):
    pointInTime: str | None = None


class Paging(AtTime, kw_only=True):
    pageSize: int | None = None
    pageNumber: int | None = None


class OfEntity(AtTime):
    entityId: str


class EntityTransition(Struct):
    entityId: str
    transition: str


class OfModel(Paging):
    model: Model


class Order(Struct):
    path: str
    source: str | None = None
    desc: bool | None = None

    @property
    def parameter(self) -> str:
        return f"{'@' * (self.source == 'meta')}{self.path}:{'desc' if self.desc else 'asc'}"


class Search(AtTime):
    model: Model
    condition: Raw
    limit: int | None = None
    orderBy: list[Order] | None = None

    @property
    def sort(self) -> list[str]:
        return [order.parameter for order in self.orderBy or ()]


class OfSnapshot(Paging):
    snapshotId: str


class Counting(AtTime):
    model: Model | None = None
    states: list[str] | None = None


class ModelImport(Struct):
    model: Model
    converter: str
    payload: Raw
    dataFormat: str | None = None


class ModelExport(Struct):
    model: Model
    converter: str


class ModelTransition(Struct):
    model: Model
    transition: str
