// Signing in with a password, and the challenges that may follow. Each answer sends the whole form again.

import { call } from "../lib/api.js";
import { Form } from "../lib/forms.js";
import { replaceSession } from "../lib/session.js";
import { html, useLayoutEffect } from "../lib/ui.js";

const CHALLENGES = ["NEW_PASSWORD_REQUIRED", "TOTP_REQUIRED", "TOTP_SETUP_REQUIRED"];

export const CODE = {
  name: "code",
  label: "Code from the app",
  required: true,
  pattern: "[0-9]{6}",
  inputmode: "numeric",
  autocomplete: "one-time-code",
};

export function newPasswordFields({ shortest_password: shortest = 8 }) {
  const field = { type: "password", required: true, autocomplete: "new-password", maxlength: 128 };
  return [
    { ...field, name: "chosen", label: "New password", minlength: shortest, hint: `${shortest} characters or more.` },
    { ...field, name: "repeated", label: "The same again" },
  ];
}

export function newPassword({ chosen, repeated }) {
  if (chosen !== repeated) throw new Error("The two passwords differ.");
  return chosen;
}

export const startSession = ({ access_token }) => replaceSession({ token: access_token, started: true });

export async function logIn(form, go) {
  try {
    startSession(await call("POST", "/api/v1/login/access-token", { body: new URLSearchParams(form), token: null }));
  } catch (error) {
    if (!CHALLENGES.includes(error.code)) throw error;
    const { secret, uri, setup } = error.body;
    // A new password has been taken by the time that another challenge follows it.
    const password = form.new_password ?? form.password;
    go(error.code, { form: { username: form.username, password }, secret, uri, setup });
  }
}

/** One step after the first, with a way back. */
export function Step({ title, go, children, ...form }) {
  // What had the focus went away with the step before.
  useLayoutEffect(() => document.querySelector(".sign-in [data-field]")?.focus(), []);
  return html`
    <h1>${title}</h1>
    ${children}
    <${Form} ...${form}>
      <button type="button" onClick=${() => go("start", { way: "Password" })}>Back</button>
    <//>
  `;
}

export const TotpSecret = ({ secret, uri }) => html`
  <p class="muted">Enter this key in your authenticator app, or <a href=${uri}>open it there</a>.</p>
  <p><code aria-label="Key">${secret.match(/.{1,4}/g).join(" ")}</code></p>
`;

export const NewPassword = ({ options, form, go }) => html`
  <${Step}
    title="Choose your password"
    go=${go}
    fields=${newPasswordFields(options)}
    submit="Sign in"
    onSubmit=${(values) => logIn({ ...form, new_password: newPassword(values) }, go)}
  />
`;

export const Totp = ({ form, go }) => html`
  <${Step}
    title="Enter your code"
    go=${go}
    fields=${[CODE]}
    submit="Sign in"
    onSubmit=${({ code }) => logIn({ ...form, code }, go)}
  />
`;

export const TotpSetup = ({ form, secret, uri, setup, go }) => html`
  <${Step}
    title="Set up an authenticator"
    go=${go}
    fields=${[CODE]}
    submit="Sign in"
    onSubmit=${({ code }) => logIn({ ...form, code, setup }, go)}
  >
    <${TotpSecret} secret=${secret} uri=${uri} />
  <//>
`;
