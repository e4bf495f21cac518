// The assets API wants a key's id, its AppId, beside the caller's token.

import { call, get } from "../lib/api.js";
import { Card, Loaded, Page } from "../lib/display.js";
import { Form } from "../lib/forms.js";
import { remember, session } from "../lib/session.js";
import { html, refresh, useLoad } from "../lib/ui.js";

export const callAssets = (method, url, options) =>
  call(method, url, { ...options, headers: { ...options?.headers, AppId: session().appId } }).catch((error) => {
    if (error.status === 401) remember({ appId: null }); // its key may have been revoked, so the next try asks again
    throw error;
  });

export async function listAssets(query, signal) {
  const { data, meta } = await callAssets("GET", "/entities", { query, signal });
  const next = meta.current_page < meta.total_pages ? meta.current_page + 1 : null;
  return { rows: data.map((asset) => asset.attributes), total: meta.total_count, next };
}

/** An admin may use any of the tenant's keys, and a key its own id. Anyone else has to be told one. */
async function findAppId(me) {
  if (me.admin) remember({ appId: await anyActiveKey() });
  else if (me.user.startsWith("key_")) remember({ appId: me.user });
  return session().appId;
}

async function anyActiveKey(cursor) {
  const { data, next_cursor } = await get("/api/v1/keys", { cursor });
  return data.find((key) => !key.revoked_at)?.id ?? (next_cursor ? anyActiveKey(next_cursor) : null);
}

/** Wraps a view, so that it shows only once there is an AppId. */
export const withAppId = (View) => (props) => html`
  <${Loaded} from=${useLoad(() => findAppId(props.me))}>
    ${(appId) =>
      appId
        ? html`
            <${View} ...${props} />
          `
        : html`
            <${AskForAppId} me=${props.me} />
          `}
  <//>
`;

/** The same for a view of any family, of which only assets need one. */
export function gated(View) {
  const Gated = withAppId(View);
  return (props) => html`
    <${props.family === "assets" ? Gated : View} ...${props} />
  `;
}

function AskForAppId({ me }) {
  async function use({ appId }) {
    await get("/entities", { records: 1 }, { headers: { AppId: appId.trim() } });
    remember({ appId: appId.trim() });
    refresh();
  }
  const create = () => call("POST", "/api/v1/keys", { json: { name: "Console" } }).then(refresh);
  const fields = [
    { name: "appId", label: "Key id", required: true, hint: "An admin can give you one. It is no secret." },
  ];
  return html`
    <${Page} title="Assets">
      <${Card} title="The assets API needs an AppId">
        <p class="muted">That is the id of any active API key of your tenant. You still act with your own rights.</p>
        ${
          me.admin
            ? html`
                <${Form} layout="filters" submit="Create a key" onSubmit=${create} />
              `
            : html`
                <${Form} layout="filters" submit="Continue" fields=${fields} onSubmit=${use} />
              `
        }
      <//>
    <//>
  `;
}
