// Signing in on Cognito's own page: the authorization code flow with PKCE.

import { call } from "../lib/api.js";
import { html, useEffect } from "../lib/ui.js";
import { startSession } from "./login.js";

const BEGUN = "everstate-hosted";

const urlSafe = (bytes) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");
const random = () => urlSafe(crypto.getRandomValues(new Uint8Array(32)));
const callback = () => `${location.origin}/`;

export const returningFromHosted = () => new URLSearchParams(location.search).has("state");

async function leave({ authorize_url, client_id }) {
  const [state, verifier] = [random(), random()];
  sessionStorage.setItem(BEGUN, JSON.stringify({ state, verifier }));
  const query = new URLSearchParams({
    response_type: "code",
    client_id,
    redirect_uri: callback(),
    scope: "openid email profile",
    state,
    code_challenge: urlSafe(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(verifier))),
    code_challenge_method: "S256",
    prompt: "login", // Cognito's cookie would otherwise undo a sign-out
  });
  location.assign(`${authorize_url}?${query}`);
}

async function finish() {
  const sent = new URLSearchParams(location.search);
  const begun = JSON.parse(sessionStorage.getItem(BEGUN));
  sessionStorage.removeItem(BEGUN);
  history.replaceState(null, "", "/");
  if (sent.get("state") !== begun?.state) throw new Error("That sign-in was not begun in this tab. Try again.");
  if (!sent.has("code")) throw new Error("Cognito did not sign you in.");
  const json = { code: sent.get("code"), code_verifier: begun.verifier, redirect_uri: callback() };
  startSession(await call("POST", "/api/v1/login/hosted", { json, token: null }));
}

export const HostedButton = ({ hosted }) => html`<button onClick=${() => leave(hosted)}>Continue on Cognito</button>`;

export function HostedReturn({ go }) {
  useEffect(() => void finish().catch((error) => go("start", { reason: error.message })), []);
  return html`<div class="loading" role="status">Signing in…</div>`;
}
