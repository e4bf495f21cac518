// Deleting, restoring and moving records: one, those that are ticked, or all that match.

import { transition, transitionsOf } from "../families/models.js";
import { gather, get, noted, path } from "../lib/api.js";
import { Loaded, count, counted } from "../lib/display.js";
import { Action, ask } from "../lib/forms.js";
import { IconButton } from "../lib/icons.js";
import { Popover } from "../lib/overlays.js";
import { html, refresh, useLoad } from "../lib/ui.js";
import { Export } from "./export.js";
import { offerUndo } from "./reversal.js";

const MOST_RECORDS = 10_000;

const records = (number) => counted(number, "record");

/** `write` may return the ids that it left out. Every batch has one note, so that one undo takes them all back. */
async function inBatches(collection, rows, verb, note, write) {
  const { batch, restore } = collection.traits;
  const written = [];
  try {
    for (let start = 0; start < rows.length; start += batch) {
      const some = rows.slice(start, start + batch);
      const left = await write(some, noted(note));
      written.push(...some.filter(({ id }) => !(Array.isArray(left) && left.includes(id))));
    }
  } catch (error) {
    if (!written.length) throw error;
    refresh();
    throw new Error(`${verb} ${records(written.length)}, and then: ${error.message}`);
  }
  const missed = rows.length - written.length;
  const caveat = missed ? ` Left ${count(missed)} that someone had changed meanwhile.` : "";
  const text = `${verb} ${records(written.length)}.${caveat}`;
  offerUndo(collection, text, ...(restore && written.length ? await spanOf(written, note) : []));
}

/** The first and last transactions of those writes, which not every API answers with. */
async function spanOf(rows, note) {
  const ends = await Promise.all([rows[0], rows.at(-1)].map(({ id }) => get(path`/api/v1/history/entities/${id}`)));
  const [first, last] = ends.map((version) => version.transaction_id);
  return ends.every((version) => version.note === note) ? [first, last === first ? undefined : last] : [];
}

/** `read` gives the rows, of which there are `size`. */
export function askToDelete(collection, size, read, afterwards) {
  const { remove, restore } = collection.traits;
  const them = size === 1 ? "It" : "They";
  ask({
    title: size === 1 ? "Delete this record?" : `Delete ${records(size)}?`,
    about: restore
      ? `${them} will be under Deleted, and can be restored.`
      : `${them} will be erased for good, with every version. This cannot be undone.`,
    tone: "danger",
    submit: "Delete",
    async onSubmit() {
      const rows = await read();
      await inBatches(collection, rows, "Deleted", `Delete ${records(rows.length)}`, (some, headers) =>
        remove(collection, some, headers),
      );
      afterwards?.();
    },
  });
}

export const restoreAll = (collection, rows) =>
  inBatches(collection, rows, "Restored", `Restore ${records(rows.length)}`, (some, headers) =>
    collection.traits.restore(collection, some, headers),
  );

export function Selection({ collection, columns, asked, selected, select, total, clear }) {
  const size = selected.everything ? total : selected.rows.size;
  const ticked = [...selected.rows.values()];
  async function read() {
    if (size > MOST_RECORDS)
      throw new Error(`The console changes up to ${records(MOST_RECORDS)} at a time. Add a filter.`);
    const rows = selected.everything ? await gather(`${collection.url}/entities`, asked, { most: size + 1 }) : ticked;
    if (rows.length === size) return rows;
    refresh();
    throw new Error("The records that match have changed. Look at them again first.");
  }
  const writes = asked.deleted
    ? html`
        <${Action} label="Restore" tone="primary" run=${async () => restoreAll(collection, await read())} />
      `
    : html`
        ${
          collection.family === "models" &&
          html`
            <${Popover} label="Move">
              ${(close) => html`
                <${Moves} ...${{ collection, read, close }} />
              `}
            <//>
          `
        }
        <button class="danger" onClick=${() => askToDelete(collection, size, read)}>Delete</button>
      `;
  return html`
    <div class="row selection" role="group" aria-label="Selection">
      <${IconButton} icon="close" label="Clear the selection" onClick=${clear} />
      <strong role="status">${count(size)} selected</strong>
      ${
        size < total &&
        html`
          <button class="link" onClick=${() => select(selected.rows, true)}>Select all ${count(total)}</button>
        `
      }
      <${Export}
        label="Export these"
        ...${{ collection, columns, asked }}
        rows=${selected.everything ? null : ticked}
      />
      ${collection.writable && !asked.at && writes}
    </div>
  `;
}

/** Each transition that some of the records can make, with those records. */
async function possibleMoves(collection, rows) {
  const moves = new Map();
  for (const same of Map.groupBy(rows, (row) => row.state).values())
    for (const name of await transitionsOf(collection, same[0])) moves.set(name, [...(moves.get(name) ?? []), ...same]);
  return { moves: [...moves], size: rows.length };
}

function Moves({ collection, read, close }) {
  const move = (name, rows, size) =>
    ask({
      title: `Move ${records(rows.length)} through ${name}?`,
      about:
        rows.length < size &&
        `The other ${count(size - rows.length)} are in states without that transition, and stay there.`,
      submit: "Move",
      onSubmit: () =>
        inBatches(collection, rows, "Moved", `Move ${records(rows.length)} through ${name}`, (some, headers) =>
          transition(some, name, headers),
        ),
    });
  return html`
    <${Loaded} from=${useLoad(async () => possibleMoves(collection, await read()))}>
      ${({ moves, size }) => html`
        <div class="choices">
          ${moves.map(
            ([name, rows]) => html`
              <button class="quiet" onClick=${() => (close(), move(name, rows, size))}>
                <span>${name}</span> <small>${records(rows.length)}</small>
              </button>
            `,
          )}
          ${
            !moves.length &&
            html`
              <p class="muted">No transition leads on from their states.</p>
            `
          }
        </div>
      `}
    <//>
  `;
}
