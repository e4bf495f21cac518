import { call, cursorPage, path } from "../lib/api.js";
import { Badge, Card, Empty, Facts, Page, Time } from "../lib/display.js";
import { Action, Confirm, FormButton } from "../lib/forms.js";
import { PAGE_SIZE, Paged } from "../lib/paged.js";
import { html, useState } from "../lib/ui.js";

const FIELDS = [
  { name: "name", label: "Name", maxlength: 255, hint: "What will use it." },
  { name: "admin", label: "Give it an admin's rights", type: "checkbox" },
];

const revoke = (key) => html`
  <${Confirm}
    label="Revoke"
    tone="small danger"
    title="Revoke ${key.name ?? key.id}?"
    done="Revoked"
    about="It stops working at once, and so does every session that it started."
    onSubmit=${() => call("DELETE", path`/api/v1/keys/${key.id}`)}
  />
`;

const COLUMNS = [
  ["Name", (key) => key.name ?? "–"],
  [
    "Id",
    (key) => html`
      <code>${key.id}</code>
    `,
  ],
  [
    "Rights",
    (key) => html`
      <${Badge} tone=${key.admin ? "warn" : ""}>${key.admin ? "admin" : "user"}<//>
    `,
  ],
  [
    "Created",
    (key) => html`
      <${Time} at=${key.created_at} />
    `,
  ],
  [
    "Actions",
    (key) =>
      key.revoked_at
        ? html`
            <${Badge} tone="bad">revoked<//>
          `
        : revoke(key),
  ],
];

export default function Keys() {
  const [fresh, setFresh] = useState(null);
  const create = async ({ name, admin }) =>
    setFresh(await call("POST", "/api/v1/keys", { json: { name: name || null, admin } }));
  const add = html`
    <${FormButton} label="New key" icon="plus" tone="primary" submit="Create" fields=${FIELDS} onSubmit=${create} />
  `;
  const copy = html`
    <${Action} label="Copy secret" run=${() => navigator.clipboard.writeText(fresh.secret)} done="Copied" />
  `;
  return html`
    <${Page}
      title="API keys"
      about="A key's secret is a bearer token. Its id is the assets API's AppId."
      actions=${add}
    >
      ${
        fresh &&
        html`
          <${Card} title="Your new key" actions=${copy}>
            <p class="muted">Keep the secret now. It cannot be shown again.</p>
            <${Facts}
              of=${[
                [
                  "Id",
                  html`
                    <code>${fresh.id}</code>
                  `,
                ],
                [
                  "Secret",
                  html`
                    <code>${fresh.secret}</code>
                  `,
                ],
              ]}
            />
          <//>
        `
      }
      <${Card}>
        <${Paged}
          load=${(cursor) => cursorPage("/api/v1/keys", { cursor, limit: PAGE_SIZE })}
          columns=${COLUMNS}
          identify=${(key) => key.id}
          empty=${html`
            <${Empty} icon="key" title="No keys yet">Make one for each program that calls the APIs.<//>
          `}
        />
      <//>
    <//>
  `;
}
