"""A dataset as `import` and `export` reach it: over HTTP and by the page, so that none is too large for Lambda."""

from urllib.parse import quote

import httpx

from everstate.cli.remote import Failure, Remote
from everstate.cli.tables import say
from everstate.families.datasets import names
from everstate.families.datasets.import_plan import Fields
from everstate.spreadsheets.sheet import ID, LABEL

_PAGE_ROWS = 10_000


class RemoteDataset:
    """A dataset on the server, which may not exist yet."""

    def __init__(self, remote: Remote, project_id: int, name: str) -> None:
        names.check_dataset(name)
        self.remote, self.project_id, self.name = remote, project_id, name
        self.path = f"/v1/projects/{project_id}/datasets/{quote(name, safe='')}"
        self.siblings = _dataset_names(remote, project_id)
        self.exists = name in self.siblings
        described = remote.get(self.path)["properties"] if self.exists else []
        self.properties: dict[str, str] = {each["name"]: each["odataName"] for each in described}

    def entities(self) -> dict[str, Fields]:
        """Newest first."""
        found: dict[str, Fields] = {}
        spelling = {LABEL: LABEL, **self.properties}
        query = {"$top": str(_PAGE_ROWS)} if self.exists else None
        while query:
            page = self.remote.get(f"{self.path}.svc/Entities", query)
            for row in page["value"]:
                found[row[ID]] = {name: row.get(odata_name, "") for name, odata_name in spelling.items()}
            query = dict(httpx.URL(page.get("@odata.nextLink", "")).params)
            say(f"Fetched {len(found):,} entities.")
        return found

    def deleted_ids(self) -> set[str]:
        deleted = self.remote.get(f"{self.path}/entities", {"deleted": "true"}) if self.exists else []
        return {entity["uuid"] for entity in deleted}


def _dataset_names(remote: Remote, project_id: int) -> list[str]:
    """The first request of either command, and so the one that meets a wrong address."""
    try:
        return [each["name"] for each in remote.get(f"/v1/projects/{project_id}/datasets")]
    except (KeyError, TypeError):
        raise Failure("The server does not answer as everstate does. Check --url.") from None
    except Failure as failure:
        if failure.status == httpx.codes.NOT_FOUND:
            raise Failure(f"Project {project_id} was not found (404). Check --project and --url.") from None
        raise
