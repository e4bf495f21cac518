// One page for every collection. Its tabs share the address's search, filters and moment.

import { catalog, noteSeen, open } from "../collection/catalog.js";
import { shapeReader } from "../collection/geometry.js";
import Records from "../collection/records.js";
import { Lock } from "../collection/schema.js";
import { Timeline } from "../collection/timeline.js";
import { DropTarget, ImportButton } from "../collection/upload.js";
import { address, changed, go } from "../lib/address.js";
import { get } from "../lib/api.js";
import { Loaded, Page } from "../lib/display.js";
import { Field, FormButton } from "../lib/forms.js";
import { html, useLayoutEffect, useLoad } from "../lib/ui.js";
import { gated } from "../parts/assets.js";

const TABS = [
  { view: "", label: "Records", isTimed: true },
  { view: "chart", label: "Chart", isTimed: true },
  { view: "map", label: "Map", isTimed: true, suits: shapeReader },
  { view: "changes", label: "Changes" },
  { view: "deleted", label: "Deleted", suits: ({ traits }) => traits.restore },
  { view: "workflows", label: "Workflow", suits: ({ family }) => family === "models" },
  { view: "schema", label: "Schema", suits: ({ owner }) => !owner },
];
const CHOOSING = { view: null, commit: null, from: null, to: null };

const tabOf = async (view) =>
  ["", "deleted"].includes(view) ? Records : (await import(`../collection/${view}.js`)).default;

function NewRecord({ collection }) {
  const { form, create } = collection.traits;
  const onSubmit = async (_, filled) => go(collection.addressOf(await create(collection, filled)));
  return html`
    <${FormButton}
      label="New record"
      icon="plus"
      tone="primary"
      submit="Create"
      fields=${form(collection)}
      onSubmit=${onSubmit}
    />
  `;
}

/** An admin sees everyone's items, an owner at a time. */
function Owners({ collection }) {
  const { data: owners = [] } = useLoad(async () => {
    const all = (await catalog()).filter(({ family }) => family === collection.family);
    const named = async ({ owner, isOthers, url }) =>
      isOthers ? [owner, (await get(`${url}/commits`, { limit: 1 })).data[0]?.actor ?? owner] : ["", "Yours"];
    return all.length > 1 ? (await Promise.all(all.map(named))).sort() : [];
  });
  const onChange = ({ target }) => go(address(`#/${collection.family}`, { owner: target.value }));
  const value = collection.isOthers ? collection.owner : "";
  return (
    owners.length > 0 &&
    html`
      <div class="inline"><${Field} label="Owner" options=${owners} value=${value} onChange=${onChange} /></div>
    `
  );
}

function Collection({ collection, query }) {
  const tabs = TABS.filter(({ suits }) => !suits || suits(collection));
  const tab = tabs.find(({ view }) => view === query.get("view")) ?? tabs[0];
  useLayoutEffect(() => noteSeen(collection), [query]);
  const { writable, project, locked, isOthers } = collection;
  const isNow = !(tab.isTimed && query.has("at"));
  const start =
    writable &&
    isNow &&
    !isOthers &&
    html`
      ${
        project &&
        html`
          <${ImportButton} collection=${collection} />
        `
      }
      <${locked === false ? Lock : NewRecord} collection=${collection} />
    `;
  const actions = html`
    ${
      collection.family === "items" &&
      html`
        <${Owners} collection=${collection} />
      `
    }${start}
  `;
  const link = ({ view, label }) => html`
    <a href=${changed({ ...CHOOSING, view })} aria-current=${view === tab.view ? "page" : null}>${label}</a>
  `;
  return html`
    <div class="collection ${["", "deleted", "map"].includes(tab.view) ? "filling" : ""}">
      <${Page} title=${collection.title} about=${collection.about} actions=${actions}>
        <nav class="tabs" aria-label="Views">${tabs.map(link)}</nav>
        ${
          tab.isTimed &&
          html`
            <${Timeline} collection=${collection} query=${query} />
          `
        }
        <${Loaded} from=${useLoad(() => tabOf(tab.view), [tab.view])}>
          ${(Tab) => html`
            <${Tab} key=${tab.view} ...${{ collection, query }} />
          `}
        <//>
        ${
          project &&
          writable &&
          isNow &&
          html`
            <${DropTarget} collection=${collection} />
          `
        }
      <//>
    </div>
  `;
}

export default gated(({ me, query, ...steps }) => {
  const owner = query.get("owner");
  const found = useLoad((signal) => open({ ...steps, owner }, me, signal), [owner]);
  return html`
    <${Loaded} from=${found}>
      ${(collection) => html`
        <${Collection} ...${{ collection, query }} />
      `}
    <//>
  `;
});
