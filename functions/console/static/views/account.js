import { call, get } from "../lib/api.js";
import { Card, Empty, Facts, Loaded, Page } from "../lib/display.js";
import { Confirm, Form, FormButton } from "../lib/forms.js";
import { announce, html, refresh, useLoad, useState } from "../lib/ui.js";
import { CODE, TotpSecret, newPassword, newPasswordFields } from "../parts/login.js";

const ME = "/api/v1/users/me";
const PASSWORD = {
  name: "password",
  label: "Current password",
  type: "password",
  required: true,
  autocomplete: "current-password",
};

async function load() {
  const [user, options] = await Promise.all([get(ME), get("/api/v1/login/options")]);
  // Only someone in the directory has a time of creation.
  return user.created_at && { user, options, totp: await get(`${ME}/totp`) };
}

const changePassword = (values) =>
  call("PATCH", `${ME}/password`, { json: { current_password: values.password, new_password: newPassword(values) } });

function Profile({ user, options }) {
  const actions = html`
    <${FormButton}
      label="Edit"
      done="Saved"
      fields=${[
        { name: "email", label: "Email", type: "email", required: true, maxlength: 255, value: user.email },
        { name: "full_name", label: "Name", maxlength: 255, value: user.full_name },
      ]}
      onSubmit=${(_, json) => call("PATCH", ME, { json })}
    />
    <${FormButton}
      label="Change password"
      about="You stay signed in here, and nowhere else."
      done="Password changed"
      fields=${[PASSWORD, ...newPasswordFields(options)]}
      onSubmit=${changePassword}
    />
  `;
  return html`
    <${Card} title="Profile" actions=${actions}>
      <${Facts}
        of=${[
          ["Email", user.email],
          ["Name", user.full_name || "–"],
        ]}
      />
    <//>
  `;
}

function Authenticator({ enabled }) {
  const [offer, setOffer] = useState(null);
  const begin = async (json) => setOffer({ ...(await call("POST", `${ME}/totp`, { json })), ...json });
  async function confirm({ code }) {
    await call("POST", `${ME}/totp/confirm`, { json: { password: offer.password, code } });
    setOffer(null);
    announce("Authenticator added");
    refresh();
  }
  if (offer)
    return html`
      <${Card} title="Authenticator app">
        <${TotpSecret} secret=${offer.secret} uri=${offer.uri} />
        <${Form} fields=${[CODE]} submit="Confirm" onSubmit=${confirm}>
          <button type="button" onClick=${() => setOffer(null)}>Cancel</button>
        <//>
      <//>
    `;
  const remove = (json) => call("POST", `${ME}/totp/remove`, { json });
  const action = enabled
    ? html`<${Confirm} label="Turn off" done="Authenticator removed" fields=${[PASSWORD]} onSubmit=${remove} />`
    : html`<${FormButton} label="Set up" submit="Next" fields=${[PASSWORD]} onSubmit=${begin} />`;
  return html`
    <${Card} title="Authenticator app" actions=${action}>
      <p class="muted">Signing in takes your password ${enabled ? "and a code from the app" : "alone"}.</p>
    <//>
  `;
}

export default function Account() {
  const account = useLoad(load);
  const nobody = html`
    <${Card}>
      <${Empty} title="There is no account to manage here">You signed in with a key, or a token made elsewhere.<//>
    <//>
  `;
  return html`
    <${Page} title="Your account">
      <${Loaded} from=${account}>
        ${(found) => (found ? html`<${Profile} ...${found} /><${Authenticator} ...${found.totp} />` : nobody)}
      <//>
    <//>
  `;
}
