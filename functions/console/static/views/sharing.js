import { path } from "../lib/api.js";
import { Badge, Card, Empty, Page, Time } from "../lib/display.js";
import { PAGE_SIZE, Paged } from "../lib/paged.js";
import { html } from "../lib/ui.js";
import { listAssets, withAppId } from "../parts/assets.js";
import { Requests, pendingRequests } from "../parts/sharing.js";

/** The API lists everyone's assets together, so this reads on until `pick` has given enough for a page. */
async function fromAssets(pick, page = 1, signal) {
  const found = [];
  while (page && found.length < PAGE_SIZE) {
    const { rows, next } = await listAssets({ page, records: PAGE_SIZE }, signal);
    found.push(...(await Promise.all(rows.map(pick))).flat());
    page = next;
  }
  return { rows: found, next: page };
}

const link = (id, name) => html`
  <a href=${path`#/assets/${id}`}>${name}</a>
`;

export default withAppId(({ me }) => {
  const isOwn = (asset) => asset.owner_unique_id === me.user_uuid;
  const waiting = async (asset) =>
    isOwn(asset) ? (await pendingRequests(asset.unique_id)).map((request) => ({ ...request, asset: asset.name })) : [];
  return html`
    <${Page}
      title="Sharing"
      about="Who is waiting to read your assets, and whose you can read. Grants are on each asset's page."
    >
      <${Card} title="Requests for your assets">
        <${Requests}
          load=${(page, signal) => fromAssets(waiting, page, signal)}
          leading=${[["Asset", (request) => link(request.entity_unique_id, request.asset)]]}
        />
      <//>
      <${Card} title="Shared with you">
        <${Paged}
          load=${(page, signal) => fromAssets((asset) => (isOwn(asset) ? [] : [asset]), page, signal)}
          empty=${html`
            <${Empty} title="Nothing is shared with you">Public assets show up here, and those that you are granted.<//>
          `}
          columns=${[
            ["Asset", (asset) => link(asset.unique_id, asset.name)],
            ["Type", (asset) => asset.entity_type],
            [
              "Access",
              (asset) => html`
                <${Badge}>${asset.access_level === "public" ? "public" : "granted"}<//>
              `,
            ],
            [
              "Updated",
              (asset) => html`
                <${Time} at=${asset.updated_at} />
              `,
            ],
          ]}
        />
      <//>
    <//>
  `;
});
