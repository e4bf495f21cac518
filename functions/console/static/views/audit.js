import { catalog } from "../collection/catalog.js";
import { changed, go } from "../lib/address.js";
import { cursorPage } from "../lib/api.js";
import { Card, Empty, Page, Table } from "../lib/display.js";
import { Filters } from "../lib/forms.js";
import { PAGE_SIZE, Paged } from "../lib/paged.js";
import { html, refresh } from "../lib/ui.js";
import { auditColumns } from "../parts/audit.js";

const FILTERS = [
  { name: "entity", label: "Record id" },
  { name: "actor", label: "Actor" },
  { name: "since", label: "From", type: "datetime-local" },
  { name: "until", label: "Until", type: "datetime-local" },
];

async function load({ entity, actor, since, until }, cursor) {
  const query = {
    entity_id: entity?.trim(),
    actor: actor?.trim(),
    since: since && new Date(since).toISOString(),
    // The control stops at minutes, and "until 10:15" takes in all of that minute.
    until: until && new Date(`${until}:59.999`).toISOString().replace("Z", "999Z"),
  };
  const [page, collections] = await Promise.all([
    cursorPage("/api/v1/history/audit", { ...query, cursor, limit: PAGE_SIZE }),
    catalog(),
  ]);
  return { ...page, columns: auditColumns(collections) };
}

export default function Audit({ query }) {
  const given = Object.fromEntries(query);
  const filter = (values) => (changed(values) === location.hash ? refresh() : go(changed(values)));
  return html`
    <${Page} title="Audit log" about="Who did what and when, newest first. It may trail the newest writes.">
      <${Card}>
        <${Filters}
          submit="Filter"
          fields=${FILTERS.map((field) => ({ ...field, value: given[field.name] }))}
          onSubmit=${filter}
        />
        <${Paged}
          inputs=${[given]}
          load=${(cursor) => load(given, cursor)}
          show=${(rows, { columns }) => html`
            <${Table} rows=${rows} columns=${columns} />
          `}
          empty=${html`
            <${Empty} icon="search" title="No entries">Nothing has happened that fits these filters.<//>
          `}
        />
      <//>
    <//>
  `;
}
