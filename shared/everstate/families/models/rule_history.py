"""A model's earlier schemas and workflows, and putting one back."""

from collections.abc import Sequence

from everstate import deadline
from everstate.families import RuleHistory
from everstate.families.models import catalog, exports, schema, stranding, unique_keys
from everstate.families.models.model import Model, ModelKey
from everstate.families.models.schema import Node
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.store import Author, Commit, TenantStore, Version


class ModelRules(RuleHistory):
    """Whether the model is locked, and its unique keys, depend on its having no entities. They are not put back."""

    parts = ("schema", "change_level", "workflows")

    def __init__(self, store: TenantStore, key: ModelKey) -> None:
        super().__init__(store, key.record_id)
        self._key = key

    def rules_in(self, version: Version) -> dict[str, Json]:
        rules = Model.read(self.store, version).rules
        return {
            "state": version.state,
            "schema": exports.simple_view(rules.schema),
            "change_level": rules.change_level,
            "workflows": rules.workflows,
        }

    def put_back(self, author: Author, past: Version, parts: Sequence[str]) -> tuple[Version, dict[str, int]]:
        rules = Model.read(self.store, past).rules

        def plan(commit: Commit) -> dict[str, int]:
            model = catalog.get(self.store, self._key)
            changes = {part: value for part in parts if (value := getattr(rules, part)) != getattr(model.rules, part)}
            if "schema" in changes:
                unique_keys.check(model.rules.unique_keys, rules.schema)
                commit.revise_only_if_unwritten(model.entities)
                self._require_fit(model, rules.schema)
            if changes:
                model.change(commit, "updated", **changes)
            else:
                commit.keep(model.record)
            return stranding.caused_by(self.store, model, rules.workflows) if "workflows" in changes else {}

        written = self.store.write(author, plan)
        return written.versions[0], written.outcome

    def _require_fit(self, model: Model, root: Node) -> None:
        for entity in self.store.listings.of(model.entities):
            deadline.check()
            try:
                schema.fit(root, self.store.versions.content(entity))
            except Problem as misfit:
                if misfit.cause is not Cause.INVALID:
                    raise
                advice = 'Rewind the entities first, or leave the schema out with "only".'
                message = f"The entity {entity.id} does not fit that schema. {misfit.message} {advice}"
                raise Problem(Cause.WRONG_STATE, message, code="ENTITIES_DO_NOT_FIT") from None
