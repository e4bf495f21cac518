// Differences: of many records as a table with the changed cells marked, and of one down to the words.

import { get } from "../lib/api.js";
import { Badge, CHANGE_TONES, count } from "../lib/display.js";
import { isContainer, leaves, plain, pretty, valueAt } from "../lib/json.js";
import { html } from "../lib/ui.js";
import { compareWords } from "../lib/words.js";
import { quoted } from "./clauses.js";
import { STATE, clipped, isBlank, labelOf } from "./fields.js";

const MOST_FIELDS = 200;
const MOST_COLUMNS = 40;
const OPPOSITES = { created: "deleted", updated: "updated", deleted: "created" };

/** An object that came or went whole is told field by field. */
function spread({ path, old, new: now }) {
  if (!isBlank(old) && !isBlank(now)) return [{ path, old, now }];
  if (isBlank(old) && isBlank(now)) return [];
  const side = isBlank(old) ? "now" : "old";
  return leaves(isBlank(old) ? now : old, path).flatMap(([path, value]) =>
    isBlank(value) ? [] : [{ path, [side]: value }],
  );
}

const withState = (fields, state) =>
  state && state.old !== state.new ? [...fields, { path: STATE, ...state }] : fields;

/** A page of a diff. Its updated records come with their content at `at`, since a diff alone does not name them. */
export async function readDiff(collection, route, query, at, signal) {
  const page = await get(`${collection.url}/${route}`, query, { signal });
  const filter = page.data
    .filter(({ change }) => change === "updated")
    .map(({ entity_id }) => `__id eq ${quoted(entity_id)}`)
    .join(" or ");
  const { data = [] } = filter && (await get(`${collection.url}/entities`, { filter, at }, { signal }));
  const rows = page.data.map(({ entity_id: id, change, fields, state }) => {
    const cells = new Map(
      withState(fields, state)
        .flatMap(spread)
        .map((cell) => [cell.path, cell]),
    );
    const whole = data.find((row) => row.id === id);
    const named = cells.get(collection.heading?.path);
    const title = named ? clipped(plain(named.now ?? named.old)) : collection.titleOf(whole ?? { id });
    return { id, change, cells, whole, title };
  });
  return { ...page, rows };
}

/** The same rows the other way round, as an undo would make them. */
export const reversed = (rows) =>
  rows.map((row) => ({
    ...row,
    change: OPPOSITES[row.change],
    cells: new Map([...row.cells].map(([path, { old, now }]) => [path, { old: now, now: old }])),
  }));

function Side({ runs, mark, context }) {
  const shortened = (text) =>
    text.length > 3 * context ? `${text.slice(0, context)} … ${text.slice(-context)}` : text;
  return runs.map(({ text, changed }) =>
    changed
      ? html`
          <${mark}>${clipped(text, 20 * context)}<//>
        `
      : shortened(text),
  );
}

function sides(old, now, context, spell = plain) {
  const [before, after] = compareWords(...[old, now].map((value) => (isBlank(value) ? "" : spell(value))));
  return [
    before.length > 0 &&
      html`
        <${Side} runs=${before} mark="del" context=${context} />
      `,
    after.length > 0 &&
      html`
        <${Side} runs=${after} mark="ins" context=${context} />
      `,
  ];
}

function Changed({ old, now }) {
  const [before, after] = sides(old, now, 30);
  return html`${
    before ||
    html`
      <em>empty</em>
    `
  }<span class="becomes"> → </span>${
    after ||
    html`
      <em>empty</em>
    `
  }`;
}

export function DiffTable({ collection, rows, linked = true }) {
  const order = collection.fields.map((field) => field.path ?? field.name);
  const rank = (path) => (order.includes(path) ? order.indexOf(path) : order.length);
  // The title has a column of its own only where it was edited.
  const worthShowing = (row) =>
    [...row.cells.keys()].filter((path) => row.change === "updated" || path !== collection.heading?.path);
  const all = [...new Set(rows.flatMap(worthShowing))].sort((one, other) => rank(one) - rank(other));
  const paths = all.slice(0, MOST_COLUMNS);
  function cell({ change, cells, whole }, path) {
    const found = cells.get(path);
    if (found && change === "updated")
      return html`
        <td class="changed"><${Changed} ...${found} /></td>
      `;
    const value = found ? (found.now ?? found.old) : path === STATE ? whole?.state : valueAt(whole?.content, path);
    return html`
      <td class=${found ? change : "muted"}>${clipped(plain(value ?? ""), 120)}</td>
    `;
  }
  return html`
    <div class="grid diff" tabindex="0" role="group" aria-label="Changed records">
      <table>
        <thead>
          <tr>
            <th scope="col">Record</th>
            <th scope="col">Change</th>
            ${paths.map(
              (path) => html`
                <th scope="col">${labelOf(collection, path)}</th>
              `,
            )}
          </tr>
        </thead>
        <tbody>
          ${rows.map(
            (row) => html`
              <tr key=${row.id}>
                <th scope="row">
                  ${
                    linked
                      ? html`
                          <a href=${collection.addressOf(row.id)}>${row.title}</a>
                        `
                      : row.title
                  }
                </th>
                <td><${Badge} tone=${CHANGE_TONES[row.change]}>${row.change}<//></td>
                ${paths.map((path) => cell(row, path))}
              </tr>
            `,
          )}
        </tbody>
      </table>
    </div>
    ${
      all.length > paths.length &&
      html`
        <small>${count(all.length - paths.length)} more fields changed. Open a record to see them.</small>
      `
    }
  `;
}

/** `fields` holds `{path, old, new}`, as the APIs give them. */
export function FieldChanges({ fields, state, label, headings = ["Before", "After"], whole = false }) {
  const cells = whole
    ? fields.map(({ path, old, new: now }) => ({ path, old, now }))
    : withState(fields, state).flatMap(spread);
  if (!cells.length)
    return html`
      <p class="muted">There is no difference.</p>
    `;
  const spell = (value) => (isContainer(value) ? pretty(value) : plain(value));
  return html`
    <table class="words">
      <thead>
        <tr>
          ${["Field", ...headings].map(
            (heading) => html`
              <th scope="col">${heading}</th>
            `,
          )}
        </tr>
      </thead>
      <tbody>
        ${cells.slice(0, MOST_FIELDS).map(
          ({ path, old, now }) => html`
            <tr>
              <th scope="row">${label(path)}</th>
              ${sides(old, now, 250, spell).map(
                (side) => html`
                  <td>
                    ${
                      side ||
                      html`
                        <em>empty</em>
                      `
                    }
                  </td>
                `,
              )}
            </tr>
          `,
        )}
      </tbody>
    </table>
    ${
      cells.length > MOST_FIELDS &&
      html`
        <small>And ${count(cells.length - MOST_FIELDS)} more fields.</small>
      `
    }
  `;
}
