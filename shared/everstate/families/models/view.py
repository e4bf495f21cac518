"""A model's entities as a collection."""

from dataclasses import dataclass

from everstate.families import Restorer, RuleHistory, View
from everstate.families.models import fields
from everstate.families.models.model import Model
from everstate.families.models.restoring import ModelRestorer
from everstate.families.models.rule_history import ModelRules
from everstate.identity import Principal
from everstate.jsontext import Json
from everstate.query.vocabulary import Vocabulary
from everstate.runtime import Runtime
from everstate.store import Commit, TenantStore, Version


@dataclass(kw_only=True)
class ModelView(View):
    has_workflow = True

    model: Model

    @classmethod
    def of(cls, runtime: Runtime, caller: Principal, store: TenantStore, record: Version) -> "ModelView":
        model = Model.read(store, record)
        return cls(
            runtime=runtime,
            caller=caller,
            store=store,
            collection=model.entities,
            key=f"{model.rules.first_number}:{model.key.record_id}",
            name=model.key.name,
            label=model.key.label,
            model=model,
        )

    def about(self) -> dict[str, Json]:
        return {"model_version": self.model.key.version}

    def vocabulary(self) -> Vocabulary:
        return fields.vocabulary_of(self.model.rules.schema)

    def restorer(self, commit: Commit) -> Restorer:
        return ModelRestorer(self.store, commit, self.model.key)

    def rule_history(self) -> RuleHistory:
        return ModelRules(self.store, self.model.key)
