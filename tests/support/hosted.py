"""Cognito's sign-in page and token endpoint, which moto lacks, as its guide describes them. On loopback."""

import base64
import hashlib
import json
import secrets
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt

from tests.support.issuer import OnLoopback


def challenge_of(verifier):
    return base64.urlsafe_b64encode(hashlib.sha256(verifier.encode()).digest()).decode().rstrip("=")


class HostedPages(OnLoopback):
    """Whoever opens the page is signed in at once, with `claims`."""

    def __init__(self, **claims):
        self.claims = claims
        self.asked = {}
        pages = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                query = dict(parse_qsl(urlsplit(self.path).query))
                pages.asked[code := secrets.token_hex(8)] = query
                self.send_response(302)
                self.send_header(
                    "Location", f"{query['redirect_uri']}?{urlencode({'code': code, 'state': query['state']})}"
                )
                self.end_headers()

            def do_POST(self):
                token = pages._redeem(dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode())))
                self.send_response(200 if token and self.path == "/oauth2/token" else 400)
                self.end_headers()
                self.wfile.write(json.dumps({"id_token": token} if token else {"error": "invalid_grant"}).encode())

            def log_message(self, *_):
                pass

        super().__init__(Handler)

    def _redeem(self, form):
        wanted = {
            "response_type": "code",
            "client_id": form["client_id"],
            "redirect_uri": form["redirect_uri"],
            "code_challenge": challenge_of(form["code_verifier"]),
            "code_challenge_method": "S256",
        }
        if form["grant_type"] == "authorization_code" and wanted.items() <= self.asked.pop(form["code"], {}).items():
            return jwt.encode({"token_use": "id", "aud": form["client_id"]} | self.claims, secrets.token_bytes(32))
        return None
