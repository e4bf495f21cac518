// What runs by itself: the workers that are connected, and the transitions that wait for their time.

import { models } from "../families/models.js";
import { get, path } from "../lib/api.js";
import { Badge, Card, Empty, Id, Loaded, Page, State, Table, Time } from "../lib/display.js";
import { PAGE_SIZE, Paged } from "../lib/paged.js";
import { html, useLoad } from "../lib/ui.js";

const EVERY_SECONDS = 5;

const WORKERS = [
  [
    "Worker",
    (worker) => html`
      <${Id} id=${worker.memberId} />
    `,
  ],
  [
    "Tags",
    (worker) => html`
      <div class="row">
        ${worker.tags.map(
          (tag) => html`
            <${Badge}>${tag}<//>
          `,
        )}
      </div>
    `,
  ],
  ["Signed in as", (worker) => worker.keyId ?? worker.user],
  ["Through", (worker) => (worker.bridge ? html`bridge <${Id} id=${worker.bridge} />` : "everstate serve")],
  [
    "Connected",
    (worker) => html`
      <${Time} at=${worker.joinedAt} exact />
    `,
  ],
];

const modelAddress = ({ modelKey }) => models.base({ name: modelKey.name, model_version: modelKey.version });

const TIMERS = [
  [
    "Due",
    (timer) => html`
      <${Time} at=${timer.scheduledTime} exact />
    `,
  ],
  [
    "Model",
    (timer) => html`
      <a href=${modelAddress(timer)}>${timer.modelKey.name}.${timer.modelKey.version}</a>
    `,
  ],
  [
    "Record",
    (timer) => html`
      <a href=${modelAddress(timer) + path`/${timer.entityId}`}><${Id} id=${timer.entityId} /></a>
    `,
  ],
  [
    "State",
    (timer) => html`
      <${State} name=${timer.state} />
    `,
  ],
  ["Transition", (timer) => timer.transition],
  [
    "Next try",
    (timer) => html`
      <${Time} at=${timer.retryTime} exact />
    `,
  ],
  [
    "Expires",
    (timer) => html`
      <${Time} at=${timer.expiryTime} exact />
    `,
  ],
];

async function readTimers(cursor) {
  const { items, nextCursor } = await get("/api/timers", { cursor, limit: PAGE_SIZE });
  return { rows: items, next: nextCursor };
}

export default function Workers() {
  const nobody = html`
    <${Empty} icon="models" title="No worker is connected">
      This lists gRPC workers. Lambda and Python processors need no connection.
    <//>
  `;
  return html`
    <${Page} title="Workers and timers" about="What runs your workflows' code, and what is waiting for its time.">
      <${Card} title="Connected workers">
        <${Loaded} from=${useLoad(() => get("/api/workers"), [], EVERY_SECONDS)}>
          ${({ items }) =>
            items.length
              ? html`
                  <${Table} rows=${items} columns=${WORKERS} />
                `
              : nobody}
        <//>
      <//>
      <${Card} title="Pending timers">
        <${Paged}
          load=${readTimers}
          seconds=${EVERY_SECONDS}
          columns=${TIMERS}
          empty=${html`
            <${Empty} icon="clock" title="No timer is pending">A transition with a schedule sets one.<//>
          `}
        />
      <//>
    <//>
  `;
}
