// The table: one page of a collection's records, live, deleted or as of a moment.

import { changed, go } from "../lib/address.js";
import { get } from "../lib/api.js";
import { Empty, Loaded, count, counted } from "../lib/display.js";
import { html, useEvent, useLoad, useState } from "../lib/ui.js";
import { Selection } from "./bulk.js";
import { askedBy, isNarrowed } from "./clauses.js";
import { Export } from "./export.js";
import { isShown } from "./fields.js";
import { Grid } from "./grid.js";
import { Columns, Toolbar } from "./toolbar.js";

const ROWS = 50;
const NONE = new Map();

// The API pages forwards only. From a pasted address, the way back is to the first page.
const earlierPages = new Map();

export default function Records({ collection, query }) {
  const deleted = query.get("view") === "deleted";
  const asked = deleted ? { deleted } : { ...askedBy(query), order: query.get("order") ?? collection.traits.order };
  const narrowed = !deleted && isNarrowed(query);
  const cursor = query.get("page");
  const page = useLoad(
    (signal) => get(`${collection.url}/entities`, { ...asked, cursor, limit: ROWS }, { signal }),
    [asked, cursor],
  );
  const shown = page.data ?? page.previous;
  const columns = collection.fields
    .filter((field) => isShown(field, query))
    .map((field) => (deleted && field.name === "__system/updatedAt" ? { ...field, label: "Deleted" } : field));

  // A selection outlasts paging and sorting, but not a change of what matches.
  const scope = JSON.stringify({ ...asked, order: null });
  const [picked, setPicked] = useState({});
  const selected = picked.scope === scope ? picked : { rows: NONE };
  const select = (rows, everything = false) => setPicked({ scope, rows, everything });
  useEvent("written", () => select(NONE));

  const table = ({ data: rows }) =>
    rows.length
      ? html`
          <${Grid}
            ...${{ collection, columns, rows, selected, select }}
            order=${query.get("order")}
            sortable=${!deleted}
            past=${!!asked.at}
            busy=${page.loading}
          />
        `
      : html`
          <div class="sheet"><${Nothing} ...${{ collection, query, deleted }} /></div>
        `;
  const tools = html`
    <${Columns} collection=${collection} query=${query} />
    <${Export} label="Export" ...${{ collection, columns, asked }} />
  `;
  return html`
    ${
      deleted
        ? html`
            <div class="toolbar">
              <p class="muted">Each is shown as it last was. Tick those that you want back.</p>
              <div class="row end grow">${tools}</div>
            </div>
          `
        : html`
            <${Toolbar} collection=${collection} query=${query}>${tools}<//>
          `
    }
    <${Loaded} from=${shown ? { data: shown } : page}>${table}<//>
    ${
      shown?.data.length > 0 &&
      html`
        <footer class="under">
          ${
            selected.rows.size > 0
              ? html`
                  <${Selection}
                    ...${{ collection, columns, asked, selected, select }}
                    total=${shown.total}
                    clear=${() => select(NONE)}
                  />
                `
              : html`
                  <span class="muted" role="status">
                    ${counted(shown.total, ...(narrowed ? ["match", "matches"] : ["record"]))}
                  </span>
                `
          }
          <${Pager} query=${query} page=${shown} busy=${page.loading} />
        </footer>
      `
    }
  `;
}

function Pager({ query, page, busy }) {
  const [cursor, skip] = [query.get("page"), Number(query.get("skip")) || 0];
  if (!cursor && !page.next_cursor) return null;
  const earlier = earlierPages.get(cursor);
  function forward() {
    if (busy || !page.next_cursor) return;
    earlierPages.set(page.next_cursor, { page: cursor, skip });
    go(changed({ page: page.next_cursor, skip: skip + page.data.length }));
  }
  return html`
    <nav class="row" aria-label="Pages">
      <span class="muted">${count(skip + 1)}–${count(skip + page.data.length)}</span>
      <button aria-disabled=${!cursor} onClick=${() => cursor && go(changed(earlier))}>
        ${cursor && !earlier ? "First" : "Previous"}
      </button>
      <button aria-disabled=${!page.next_cursor} onClick=${forward}>Next</button>
    </nav>
  `;
}

function Nothing({ collection, query, deleted }) {
  const link = (label, changes) => html`
    <a class="button" href=${changed(changes)}>${label}</a>
  `;
  if (query.has("page"))
    return html`
      <${Empty} title="This page has no records left" actions=${link("Go to the first page")} />
    `;
  if (!deleted && isNarrowed(query))
    return html`
      <${Empty}
        icon="search"
        title="Nothing matches"
        actions=${link("Clear the search and filters", { search: null, filter: null })}
      />
    `;
  if (deleted)
    return html`
      <${Empty} icon="undo" title="No deleted records">What you delete waits here, and can be restored.<//>
    `;
  if (query.has("at"))
    return html`
      <${Empty} icon="clock" title="There were no records at this moment" />
    `;
  return html`
    <${Empty} icon=${collection.family} title="No records yet">
      ${collection.locked === false && "Lock the schema, and the model takes records."}
      ${collection.locked !== false && !collection.project && "Choose New record to make the first."}
      ${collection.project && collection.writable && "Drop a CSV, TSV, xlsx or GeoJSON file here, or choose Import."}
    <//>
  `;
}
