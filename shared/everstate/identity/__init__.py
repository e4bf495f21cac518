"""Turns every kind of credential into one principal, and fails closed.

PyJWT is imported where it is used: it would add a tenth to the cold start of the functions that never see a token.
"""

from everstate.identity.principal import DEFAULT_TENANT, Principal

__all__ = ["DEFAULT_TENANT", "Principal"]
