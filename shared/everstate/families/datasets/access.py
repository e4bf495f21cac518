"""The way in: finds what a caller asks for, then checks their rights, in that order as Central does."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from everstate.families.datasets import actors, catalog, errors, projects, roles
from everstate.families.datasets.actors import Actor, Directory
from everstate.families.datasets.catalog import Dataset
from everstate.families.datasets.projects import Project
from everstate.families.datasets.roles import Right
from everstate.identity import Principal
from everstate.runtime import Runtime


class Access:
    """Lives for one request."""

    def __init__(self, runtime: Runtime, caller: Principal) -> None:
        self.runtime = runtime
        self.caller = caller
        self.store = runtime.store.of(caller.tenant)
        self.directory = Directory(self.store, runtime.leases)
        self._known: Actor | None = None

    @cached_property
    def actor(self) -> Actor:
        """The caller's own, made on first need."""
        known = self._known or self._find_actor()
        return known if known and actors.is_up_to_date(known, self.caller) else actors.enrol(self.store, self.caller)

    def right(self, project_id: int) -> Right:
        self.caller.require_member()  # a role is not enough: it may date from when they were one
        if self.caller.admin:
            return Right.WRITE
        load = partial(roles.right_of, self.store, project_id, self.caller.user)
        return self.runtime.leases.hold(("right", self.caller.tenant, project_id, self.caller.user), load)

    def require(self, project_id: int, right: Right) -> None:
        if self.right(project_id) < right:
            raise errors.forbidden()

    def projects(self) -> list[tuple[Project, Right]]:
        """Those that the caller may see, by name."""
        if not self.caller.member:
            return []
        found = projects.every(self.store) if self.caller.admin else self._projects_with_a_role()
        every = sorted(found, key=lambda project: project.name.casefold())
        rights = self.store.table.gather([partial(self.right, project.id) for project in every])
        return [(project, right) for project, right in zip(every, rights, strict=True) if right >= Right.SEE]

    def project(self, project_id: int, right: Right) -> Project:
        self.caller.require_member()
        load = partial(projects.find, self.store, project_id)
        project = self.runtime.leases.hold(("project", self.caller.tenant, project_id), load)
        if project is None:
            raise errors.not_found()
        self.require(project_id, right)
        return project

    def dataset(self, project_id: int, name: str, right: Right) -> Dataset:
        """Read afresh, so that a new property shows at once, and in one round trip with all else that a write needs."""
        reads: list[Callable[[], Any]] = [
            partial(catalog.find, self.store, project_id, name),
            partial(self.right, project_id),
        ]
        if right is Right.WRITE:
            reads.append(self._find_actor)
        found = self.store.table.gather(reads)
        dataset: Dataset | None = found[0]
        if dataset is None:
            raise errors.not_found()
        if found[1] < right:
            raise errors.forbidden()
        return dataset

    def _projects_with_a_role(self) -> list[Project]:
        ids = roles.projects_of(self.store, self.caller.user) if self._find_actor() else []
        return list(filter(None, self.store.table.gather([partial(projects.find, self.store, each) for each in ids])))

    def _find_actor(self) -> Actor | None:
        load = partial(actors.of_user, self.store, self.caller.user)
        self._known = self.runtime.leases.hold(("actor of", self.caller.tenant, self.caller.user), load)
        return self._known
