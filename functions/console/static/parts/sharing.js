// Sharing an asset: requests and grants for its owner, and its page for everyone else.

import { otherwise, path } from "../lib/api.js";
import { Card, Empty, Facts, Json, Loaded, Page, Time } from "../lib/display.js";
import { Action, Confirm, FormButton } from "../lib/forms.js";
import { Paged, slice } from "../lib/paged.js";
import { html, useLoad } from "../lib/ui.js";
import { callAssets } from "./assets.js";

const attributes = async (url) => (await callAssets("GET", url)).data.map((resource) => resource.attributes);
const person = (record) => record.user_name ?? record.user_email ?? record.user_unique_id;
const identify = (record) => record.unique_id;

export const pendingRequests = (id) => attributes(path`/entities/${id}/access/requests`);

function decide(request) {
  const url = path`/entities/${request.entity_unique_id}/access/requests/${request.unique_id}`;
  return html`
    <div class="row">
      <${Action}
        label="Approve"
        tone="small primary"
        run=${() => callAssets("PUT", `${url}/approve`)}
        done="Approved"
      />
      <${Action} label="Deny" tone="small" run=${() => callAssets("DELETE", `${url}/deny`)} done="Denied" />
    </div>
  `;
}

export const Requests = ({ load, leading = [] }) => html`
  <${Paged}
    load=${load}
    identify=${identify}
    empty=${html`
      <${Empty} title="No one is waiting">Requests for access show up here.<//>
    `}
    columns=${[
      ...leading,
      ["Who", person],
      ["Reason", (request) => request.reason],
      [
        "Asked",
        (request) => html`
          <${Time} at=${request.created_at} />
        `,
      ],
      ["Actions", decide],
    ]}
  />
`;

export function Sharing({ id, asset }) {
  const isPublic = asset.access_level === "public";
  const entity = { access_level: isPublic ? "private" : "public" };
  const actions = html`
    <${Action}
      label="Copy link"
      done="Copied"
      run=${() => navigator.clipboard.writeText(location.origin + path`/#/assets/${id}`)}
    />
    <${FormButton}
      label="Make ${entity.access_level}"
      title="Make this asset ${entity.access_level}?"
      about="${isPublic ? "Only you and those with a grant" : "Everyone in your tenant"} will be able to read it."
      submit="Make ${entity.access_level}"
      done="It is ${entity.access_level}"
      onSubmit=${() => callAssets("PUT", path`/entities/${id}`, { json: { entity } })}
    />
  `;
  const revoke = (grant) => html`
    <${Confirm}
      label="Revoke"
      tone="small danger"
      title="Revoke access for ${person(grant)}?"
      about="They can ask again later."
      done="Revoked"
      onSubmit=${() => callAssets("DELETE", path`/entities/${id}/access/${grant.unique_id}/revoke`)}
    />
  `;
  return html`
    <${Card} title="Sharing" actions=${actions}>
      <p class="muted">
        ${
          isPublic
            ? "Everyone in your tenant can read this asset."
            : "This asset is private. Send someone its link, and they can ask you for access."
        }
      </p>
      <h3>Requests</h3>
      <${Requests} load=${async (start) => slice(await pendingRequests(id), start)} />
      <h3>Grants</h3>
      <${Paged}
        load=${async (start) => slice(await attributes(path`/entities/${id}/accesses`), start)}
        identify=${identify}
        empty=${html`
          <${Empty} title="No grants">Approving a request makes one.<//>
        `}
        columns=${[
          ["Who", person],
          [
            "Since",
            (grant) => html`
              <${Time} at=${grant.granted_at} />
            `,
          ],
          ["Actions", revoke],
        ]}
      />
    <//>
  `;
}

const TRAIL = [["Sharing", "#/sharing"]];

const Readable = ({ asset }) => html`
  <${Page} title=${asset.name} about=${asset.description} trail=${TRAIL}>
    <${Card}>
      <${Facts}
        of=${[
          ["Type", asset.entity_type],
          ["Status", asset.status],
          ["Access", asset.access_level],
        ]}
      />
      <${Json} value=${asset.payload} />
    <//>
  <//>
`;

function Private({ url }) {
  const ask = html`
    <${FormButton}
      label="Request access"
      tone="primary"
      submit="Send"
      done="The owner has your request"
      fields=${[{ name: "reason", label: "Reason", type: "long" }]}
      onSubmit=${(_, request) => callAssets("POST", `${url}/requests/access`, { json: { request } })}
    />
  `;
  return html`
    <${Page} title="A private asset" trail=${TRAIL}>
      <${Card}><${Empty} icon="key" title="Only its owner and their grantees can read it" actions=${ask} /><//>
    <//>
  `;
}

export function OthersAsset({ id }) {
  const url = path`/entities/${id}`;
  const found = useLoad(() => callAssets("GET", url).then(({ data }) => data.attributes, otherwise(null, 403)));
  return html`
    <${Loaded} from=${found}>
      ${(asset) => html`
        <${asset ? Readable : Private} asset=${asset} url=${url} />
      `}
    <//>
  `;
}
