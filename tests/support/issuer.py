"""An identity provider on loopback: real RSA keys, a real key set over HTTP."""

import json
import threading
import time
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa


@cache
def private_key(key_id):
    return rsa.generate_private_key(65537, 2048)


class OnLoopback:
    def __init__(self, handler):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class Issuer(OnLoopback):
    def __init__(self):
        self.published = ["first"]
        self.down = False
        self.fetches = 0
        issuer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                issuer.fetches += 1
                issuer.agent = self.headers["User-Agent"]
                found = self.path == "/.well-known/jwks.json" and not issuer.down
                self.send_response(200 if found else 500)
                self.end_headers()
                self.wfile.write(json.dumps({"keys": [_public(key_id) for key_id in issuer.published]}).encode())

            def log_message(self, *_):
                pass

        super().__init__(Handler)

    def claims(self, **claims):
        """A claim given as None is left out."""
        now = int(time.time())
        merged = {"iss": self.url, "sub": "user_2abc", "iat": now, "nbf": now, "exp": now + 600} | claims
        return {name: value for name, value in merged.items() if value is not None}

    def token(self, key_id="first", signed_with=None, **claims):
        return jwt.encode(self.claims(**claims), private_key(signed_with or key_id), "RS256", {"kid": key_id})


def _public(key_id):
    jwk = jwt.algorithms.RSAAlgorithm.to_jwk(private_key(key_id).public_key(), as_dict=True)
    return jwk | {"kid": key_id, "alg": "RS256", "use": "sig"}
