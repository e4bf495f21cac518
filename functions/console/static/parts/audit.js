// The columns of a table of audit entries.

import { Badge, CHANGE_TONES, Id, Time } from "../lib/display.js";
import { html } from "../lib/ui.js";

/** An entry names the collection of its record, or is about a model or a dataset itself. */
function collectionOf(collections, { family, kind, collection, entity_id, owner }) {
  const named = { entity: collection, model: entity_id.slice(6), dataset: entity_id.slice(8).replace(":", "/") }[kind];
  return collections.find(
    (each) => each.family === family && (each.owner ? each.owner === (named ?? owner) : each.label === named),
  );
}

function detail({ state_before: before, state_after: after, changed_fields: fields, change }) {
  const moved = after && before !== after && (before ? `${before} → ${after}` : after);
  return [moved, change === "updated" && fields.join(", ")].filter(Boolean).join(" · ");
}

export function auditColumns(collections) {
  function place(entry) {
    const found = collectionOf(collections, entry);
    if (found)
      return html`
        <a href=${found.address()}>${found.owner ? found.title : found.label}</a>
      `;
    const isShared = entry.kind === "entity" && ["models", "datasets"].includes(entry.family);
    return html`
      <span class="muted">${isShared ? entry.collection : entry.family}</span>
    `;
  }
  function record(entry) {
    const found = entry.kind === "entity" && collectionOf(collections, entry);
    const label = html`
      <${Id} id=${entry.entity_id} />
    `;
    return found
      ? html`
          <a href=${found.addressOf(entry.entity_id, { version: entry.version })}>${label}</a>
        `
      : label;
  }
  return [
    [
      "What",
      (entry) => html`
        <${Badge} tone=${CHANGE_TONES[entry.change]}>${entry.action}<//>
      `,
    ],
    ["Collection", place],
    ["Record", record],
    ["Detail", detail],
    ["Who", (entry) => entry.actor],
    [
      "When",
      (entry) => html`
        <${Time} at=${entry.at} />
      `,
    ],
  ];
}
