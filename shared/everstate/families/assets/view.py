"""An owner's assets as a collection."""

from types import MappingProxyType

from everstate.families import Restorer
from everstate.families._view import OwnedView
from everstate.families.assets import entities
from everstate.jsontext import Json
from everstate.store import Commit, Version


class AssetView(OwnedView):
    fixed_fields = MappingProxyType({"access_level": "Going back never changes who has access. Set it yourself."})
    field_types = MappingProxyType(
        dict.fromkeys(["name", "description", "entity_type", "status", "access_level"], "text")
        | {"enabled": "boolean", "payload": "object"}
    )

    def restorer(self, commit: Commit) -> Restorer:
        return _Restorer(self.store, commit)


class _Restorer(Restorer):
    def put_back(self, current: Version, content: Json, state: str | None) -> Version:
        return self.commit.update(current, content, **entities.marks_for(content))
