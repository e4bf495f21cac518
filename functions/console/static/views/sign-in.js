import { get } from "../lib/api.js";
import { Alert, Brand } from "../lib/display.js";
import { Form } from "../lib/forms.js";
import { replaceSession } from "../lib/session.js";
import { html, useLoad, useState } from "../lib/ui.js";
import { HostedButton, HostedReturn, returningFromHosted } from "../parts/hosted.js";
import { NewPassword, Totp, TotpSetup, logIn } from "../parts/login.js";
import { ChoosePassword, EnterCode, Forgotten, SignUp, followingResetLink } from "../parts/recovery.js";

/** Whether the address itself asks for a step of signing in, whoever is signed in now. */
export const arriving = () => followingResetLink() || returningFromHosted();

const WAYS = {
  "Key or token": {
    fields: [
      {
        name: "secret",
        label: "Key secret or token",
        type: "password",
        required: true,
        autocomplete: "off",
        hint: "On your own machine, follow the link that everstate serve prints.",
      },
    ],
    async start({ secret }) {
      const token = secret.trim();
      if (!/^[!-~]+$/.test(token)) throw new Error("That is neither a key's secret nor a token.");
      await get("/api/v1/me", {}, { token });
      replaceSession({ token });
    },
  },
  Password: {
    fields: [
      { name: "username", label: "Email or key id", required: true, autocomplete: "username" },
      {
        name: "password",
        label: "Password or key secret",
        type: "password",
        required: true,
        autocomplete: "current-password",
      },
    ],
    start: ({ username, password }, go) => logIn({ username: username.trim(), password }, go),
  },
};

function Start({ options, go, reason, notice, way: first = "Key or token" }) {
  const [way, setWay] = useState(first);
  const { fields, start } = WAYS[way];
  return html`
    <h1>Sign in</h1>
    ${notice ? html`<p role="status">${notice}</p>` : reason && html`<${Alert}>${reason}<//>`}
    <div class="switch" role="group" aria-label="Sign in with">
      ${Object.keys(WAYS).map(
        (name) => html`<button aria-pressed=${name === way} onClick=${() => setWay(name)}>${name}</button>`,
      )}
    </div>
    <${Form} key=${way} fields=${fields} submit="Sign in" onSubmit=${(values) => start(values, go)} />
    ${
      way === "Password" &&
      options.shortest_password &&
      html`
        <div class="row">
          <button class="small" onClick=${() => go("forgotten")}>I forgot mine</button>
          ${options.open_sign_up && html`<button class="small" onClick=${() => go("sign-up")}>Make an account</button>`}
        </div>
      `
    }
    ${options.hosted && html`<${HostedButton} hosted=${options.hosted} />`}
  `;
}

// The names in capitals are the challenges that the API can answer a password with.
const STEPS = {
  start: Start,
  forgotten: Forgotten,
  "enter-code": EnterCode,
  "choose-password": ChoosePassword,
  "sign-up": SignUp,
  hosted: HostedReturn,
  NEW_PASSWORD_REQUIRED: NewPassword,
  TOTP_REQUIRED: Totp,
  TOTP_SETUP_REQUIRED: TotpSetup,
};

const firstStep = () => (followingResetLink() ? "choose-password" : returningFromHosted() ? "hosted" : "start");

export function SignIn({ reason }) {
  const [[step, known], setStep] = useState(() => [firstStep(), { reason }]);
  // A key or a token works without these, so the page does not wait for them.
  const { data: options = {} } = useLoad(() => get("/api/v1/login/options", {}, { token: null }));
  const go = (name, facts = {}) => setStep([name, facts]);
  return html`
    <main class="sign-in">
      <${Brand} />
      <section class="card">
        <${STEPS[step]} key=${step} options=${options} go=${go} ...${known} />
      </section>
      <a href="/docs">API reference</a>
    </main>
  `;
}
