"""Invitations, passwords, second factors and the users page, in real Chromium, over both directories."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from everstate.local.gateway import HttpRequest
from tests.console.driving import expect, press
from tests.support.hosted import HostedPages
from tests.support.people import ANOTHER, PASSWORD, CognitoPeople, LocalPeople, mailed_link, totp_code

pytestmark = [pytest.mark.ci, pytest.mark.embedded]

ADA = "ada@example.org"


@contextmanager
def served(app):
    """The app on a loopback port. It stays in this process, where moto is."""
    one_at_a_time = threading.Lock()

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            path, _, query = self.path.partition("?")
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            with one_at_a_time:
                answer = app.stack.gateway.handle(HttpRequest(self.command, path, query, self.headers.items(), body))
            self.send_response(answer.status)
            for header in answer.headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(answer.body)

        do_GET = do_POST = do_PATCH = do_DELETE = answer

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        app.folder.use_front_end(url := f"http://127.0.0.1:{server.server_port}")
        try:
            yield SimpleNamespace(url=url)
        finally:
            server.shutdown()


@pytest.fixture
def page(app, open_page, refusals):
    refusals.update({400, 401, 403})  # a challenge, and what the overview is still loading at a sign-out
    with served(app) as server, open_page(server) as page:
        yield page


def send(scope, button, fields):
    for label, text in fields.items():
        scope.get_by_label(label, exact=True).fill(text)
    press(scope, button)


def choose(scope, button, password, **more):
    send(scope, button, {"New password": password, "The same again": password} | more)


def sign_in(page, password, email=ADA):
    press(page, "Password")
    send(page, "Sign in", {"Email or key id": email, "Password or key secret": password})


def is_in(page):
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()


def shown_key(page):
    return page.get_by_label("Key", exact=True).inner_text().replace(" ", "")


def test_an_admin_invites_someone_who_follows_the_link_and_is_later_removed(app, page):
    people, name = LocalPeople(app), "<b>Ada</b>"
    as_admin = f"/#token={app.token('root', 'acme', admin=True)}"
    page.goto(as_admin)
    page.get_by_role("link", name="Users").click()
    press(page, "Invite")
    send(page.get_by_role("dialog"), "Send", {"Email": ADA, "Name": name})
    expect(page.get_by_role("cell", name=name)).to_be_visible()

    page.goto(mailed_link(app.folder.path, ADA))
    send(page, "Save", {"New password": PASSWORD, "The same again": ANOTHER})
    expect(page.get_by_role("alert")).to_contain_text("differ")
    choose(page, "Save", PASSWORD)
    expect(page.get_by_text("Your password is set")).to_be_visible()
    assert "token" not in page.url
    sign_in(page, PASSWORD)
    is_in(page)
    expect(page.get_by_role("link", name="Users")).to_have_count(0)

    page.goto(as_admin)
    page.get_by_role("link", name="Users").click()
    press(page, "Edit")
    page.get_by_label("Let them sign in").uncheck()
    press(page, "Save")
    expect(page.get_by_text("deactivated")).to_be_visible()
    press(page, "Remove")
    press(page.get_by_role("dialog"), "Remove")
    expect(page.get_by_text("No users yet")).to_be_visible()
    assert people.log_in().status_code == 400


def test_someone_signs_up_changes_their_password_and_adds_an_authenticator(app, page):
    app.runtime.identity.users.open_sign_up = True
    page.goto("/")
    press(page, "Password")
    press(page, "Make an account")
    choose(page, "Sign up", PASSWORD, Email=ADA)
    page.get_by_role("link", name=ADA).click()
    press(page, "Change password")
    choose(page.get_by_role("dialog"), "Save", ANOTHER, **{"Current password": PASSWORD})
    expect(page.get_by_role("dialog")).to_have_count(0)
    press(page, "Set up")
    send(page.get_by_role("dialog"), "Next", {"Current password": ANOTHER})
    secret = shown_key(page)
    send(page, "Confirm", {"Code from the app": totp_code(secret)})
    expect(page.get_by_role("button", name="Turn off")).to_be_visible()

    press(page, "Sign out")
    sign_in(page, PASSWORD)
    expect(page.get_by_role("alert")).to_contain_text("wrong")
    sign_in(page, ANOTHER)
    expect(page.get_by_label("Code from the app")).to_be_focused()
    send(page, "Sign in", {"Code from the app": totp_code(secret, steps_ahead=1)})
    is_in(page)


def test_a_cognito_user_takes_a_first_password_and_a_second_factor_and_then_forgets_the_password(app, mocked, page):
    people = CognitoPeople(app, RequireTotp="true")
    people.admin().post("/api/v1/users/invite", json={"email": ADA})
    page.goto("/")
    sign_in(page, people.mailed_password(ADA))
    choose(page, "Sign in", PASSWORD)
    secret = shown_key(page)
    send(page, "Sign in", {"Code from the app": totp_code(secret)})
    press(page, "Sign out")

    press(page, "Password")
    press(page, "I forgot mine")
    send(page, "Send mail", {"Email": ADA})
    expect(page.get_by_label("Code from the mail")).to_be_visible()
    choose(page, "Save", ANOTHER, **{"Code from the mail": people.reset_token(ADA).partition(":")[2]})
    expect(page.get_by_text("Your password is set")).to_be_visible()
    sign_in(page, ANOTHER)
    send(page, "Sign in", {"Code from the app": totp_code(secret)})
    is_in(page)


def test_hosted_sign_in_comes_back_with_a_session_and_a_forged_return_does_not(app, mocked, browser):
    pages = HostedPages(sub="ada", email=ADA, **{"cognito:groups": ["tenant:acme"]})
    with pages, served(app) as server, browser.new_context(base_url=server.url) as context:
        CognitoPeople(app, hosted_at=pages.url, HostedSignInPrefix="acme")
        page = context.new_page()
        page.goto("/?code=planted&state=guessed")
        expect(page.get_by_role("alert")).to_contain_text("not begun in this tab")
        press(page, "Continue on Cognito")
        expect(page.get_by_role("link", name=ADA)).to_be_visible()
        assert page.url == f"{server.url}/"
