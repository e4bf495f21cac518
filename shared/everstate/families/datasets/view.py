"""A dataset's entities as a collection."""

from dataclasses import dataclass

from everstate.families import View
from everstate.families.datasets.access import Access
from everstate.families.datasets.catalog import Dataset
from everstate.jsontext import Json


@dataclass(kw_only=True)
class DatasetView(View):
    access: Access
    dataset: Dataset

    @classmethod
    def of(cls, access: Access, dataset: Dataset) -> "DatasetView":
        return cls(
            runtime=access.runtime,
            caller=access.caller,
            store=access.store,
            collection=dataset.entities,
            key=dataset.collection_name,
            name=dataset.name,
            label=f"{dataset.project_id}/{dataset.name}",
            access=access,
            dataset=dataset,
        )

    def about(self) -> dict[str, Json]:
        return {"project_id": self.dataset.project_id}
