// Getting a password: by a mailed link or code, or by signing up.

import { call, path } from "../lib/api.js";
import { replaceSession } from "../lib/session.js";
import { html } from "../lib/ui.js";
import { Step, logIn, newPassword, newPasswordFields } from "./login.js";

const EMAIL = { name: "email", label: "Email", type: "email", required: true, autocomplete: "username" };

export const followingResetLink = () => location.pathname === "/reset-password";

async function reset(token, values, go) {
  await call("POST", "/api/v1/reset-password", { json: { token, new_password: newPassword(values) }, token: null });
  go("start", { way: "Password", notice: "Your password is set. Sign in with it." });
}

export function Forgotten({ options, go }) {
  async function ask({ email }) {
    const { message } = await call("POST", path`/api/v1/password-recovery/${email}`, { token: null });
    if (options.directory === "cognito") go("enter-code", { email, message });
    else go("start", { way: "Password", notice: `${message} Here, mail goes to mail.txt in the data folder.` });
  }
  return html`<${Step} title="Reset your password" go=${go} fields=${[EMAIL]} submit="Send mail" onSubmit=${ask} />`;
}

/** Cognito mails a code, not a link. */
export const EnterCode = ({ options, email, message, go }) => html`
  <${Step}
    title="Choose your password"
    go=${go}
    fields=${[
      { name: "code", label: "Code from the mail", required: true, autocomplete: "one-time-code" },
      ...newPasswordFields(options),
    ]}
    submit="Save"
    onSubmit=${(values) => reset(`${email}:${values.code.trim()}`, values, go)}
  >
    <p class="muted">${message}</p>
  <//>
`;

/** Where an invitation's link and a reset's link lead. */
export function ChoosePassword({ options, go }) {
  const token = new URLSearchParams(location.search).get("token") ?? "";
  function leave(...step) {
    history.replaceState(null, "", "/");
    go(...step);
    replaceSession();
  }
  return html`
    <${Step}
      title="Choose your password"
      go=${leave}
      fields=${newPasswordFields(options)}
      submit="Save"
      onSubmit=${(values) => reset(token, values, leave)}
    />
  `;
}

export function SignUp({ options, go }) {
  async function join(values) {
    const json = { email: values.email, full_name: values.name || null, password: newPassword(values) };
    await call("POST", "/api/v1/users/signup", { json, token: null });
    await logIn({ username: json.email, password: json.password }, go);
  }
  const fields = [EMAIL, { name: "name", label: "Name", maxlength: 255 }, ...newPasswordFields(options)];
  return html`<${Step} title="Make an account" go=${go} fields=${fields} submit="Sign up" onSubmit=${join} />`;
}
