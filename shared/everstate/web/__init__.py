"""What every HTTP function shares: reading requests, routing, validation and replies."""

from everstate.web.api import Api, Dialect
from everstate.web.reply import Reply
from everstate.web.request import Request
from everstate.web.routes import Later, Routes
from everstate.web.validation import Input

__all__ = ["Api", "Dialect", "Input", "Later", "Reply", "Request", "Routes"]
