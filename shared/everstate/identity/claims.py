"""What a verified token's claims mean, by provider."""

from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

from everstate.identity.principal import DEFAULT_TENANT, Principal, is_name, refused

Claims: TypeAlias = Mapping[str, Any]

ADMIN_GROUP = "admin"
TENANT_GROUP_PREFIX = "tenant:"


def from_cognito(claims: Claims, clients: Collection[str]) -> Principal:
    """Tenant and role come from groups, which users cannot write, and never from attributes, which they may."""
    use = claims.get("token_use")
    if use not in ("access", "id"):
        raise refused("it is neither an access token nor an ID token")
    _check_client(claims.get("client_id" if use == "access" else "aud"), clients)
    groups = claims.get("cognito:groups", [])
    if not isinstance(groups, list) or not all(isinstance(group, str) for group in groups):
        raise refused("its groups are not a list of names")
    tenants = {group.removeprefix(TENANT_GROUP_PREFIX) for group in groups if group.startswith(TENANT_GROUP_PREFIX)}
    if len(tenants) > 1:
        raise refused("the user is in more than one tenant's group")
    return principal(claims, next(iter(tenants), None), admin=ADMIN_GROUP in groups)


def from_clerk(claims: Claims, clients: Collection[str]) -> Principal:
    if claims.get("sts") == "pending":
        raise refused("the sign-in is not finished")
    if clients and "azp" not in claims:
        raise refused("it has no azp claim, which this deployment requires; a token made on a server has none")
    _check_client(claims.get("azp"), clients)
    if "o" in claims:
        organization = claims["o"]
        if not isinstance(organization, dict) or "id" not in organization:
            raise refused("its organization has no id")
        tenant, admin = organization["id"], organization.get("rol") == "admin"
    else:
        tenant, admin = claims.get("org_id"), claims.get("org_role") == "org:admin"
    return principal(claims, tenant, admin=admin)


def from_either(claims: Claims, clients: Collection[str]) -> Principal:
    """For `everstate serve --issuer`, which is not told the provider."""
    return (from_cognito if "token_use" in claims else from_clerk)(claims, clients)


def principal(claims: Claims, tenant: Any, *, admin: bool, member: bool = False) -> Principal:
    """A tenant or the admin's role makes a member. No other group does: Cognito puts federated users in one itself."""
    member = member or admin or tenant is not None
    tenant = DEFAULT_TENANT if tenant is None else tenant
    if not is_name(claims.get("sub")) or not is_name(tenant):
        raise refused("it names no usable subject or tenant")
    name, email = (claims[key] if is_name(claims.get(key)) else None for key in ("name", "email"))
    return Principal(tenant, claims["sub"], admin, member, name, email)


def _check_client(client: object, clients: Collection[str]) -> None:
    if clients and not (isinstance(client, str) and client in clients):
        raise refused("it was issued to another client")
