"""Accounts: signing in, users, and API keys."""

from everstate.web import Api
from everstate.web.v1 import V1

from . import admin_routes, login_routes, sign_in_routes, user_routes

handler = Api(V1, sign_in_routes.routes, login_routes.routes, user_routes.routes, admin_routes.routes)
