// Rows and columns, with sorting by a heading and selection by a tick.

import { changed, go } from "../lib/address.js";
import { Icon } from "../lib/icons.js";
import { html, useLayoutEffect, useRef } from "../lib/ui.js";
import { Cell, isBlank, sortKey } from "./fields.js";

const STEPS = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" };

/** The arrow keys move to the same control in the next row. */
function moveFocus(event) {
  const cell = event.key in STEPS && event.target.closest("td, th");
  const next = cell && cell.parentElement[STEPS[event.key]]?.cells[cell.cellIndex].querySelector("a, input");
  if (!next) return;
  event.preventDefault();
  next.focus();
}

/** Leaving by a row notes the place in the browser's history, so that Back finds it. */
function usePlace(frame, rows) {
  const page = rows.map(({ id }) => id).join();
  useLayoutEffect(() => {
    const { id, top = 0, left = frame.current.scrollLeft, pageTop } = history.state ?? {};
    frame.current.scrollTo(left, top);
    if (!id) return;
    history.replaceState(null, "");
    scrollTo(0, pageTop);
    frame.current.querySelector(`[data-id="${CSS.escape(id)}"] a`)?.focus({ preventScroll: true });
  }, [page]);
  return (id) =>
    history.replaceState({ id, top: frame.current.scrollTop, left: frame.current.scrollLeft, pageTop: scrollY }, "");
}

export function Grid({ collection, columns, rows, order, sortable, past, busy, selected, select }) {
  const [frame, anchor] = [useRef(null), useRef(0)];
  const leaveBy = usePlace(frame, rows);
  const isSelected = (row) => selected.everything || selected.rows.has(row.id);
  function tick(some, wanted) {
    const next = new Map(selected.everything ? rows.map((row) => [row.id, row]) : selected.rows);
    for (const row of some) wanted ? next.set(row.id, row) : next.delete(row.id);
    select(next);
  }
  function tickRow(event, index) {
    const other = event.shiftKey ? anchor.current : index;
    anchor.current = index;
    tick(rows.slice(Math.min(index, other), Math.max(index, other) + 1), event.target.checked);
  }
  function line(row, index) {
    const href = collection.addressOf(row.id, { version: past && row.version });
    function open(event) {
      if (event.target.closest(".tick")) return;
      const isNewTab = event.ctrlKey || event.metaKey || event.shiftKey;
      if (!isNewTab) leaveBy(row.id);
      if (event.target.closest("a") || !getSelection().isCollapsed) return;
      isNewTab ? window.open(href) : go(href);
    }
    const [first, ...rest] = columns;
    return html`
      <tr key=${row.id} data-id=${row.id} class=${isSelected(row) ? "selected" : ""} onClick=${open}>
        <td class="tick">
          <label>
            <input
              type="checkbox"
              aria-label="Select ${collection.titleOf(row)}"
              checked=${isSelected(row)}
              onClick=${(event) => tickRow(event, index)}
            />
          </label>
        </td>
        <th scope="row">
          <a href=${href}>
            ${
              isBlank(first.read(row))
                ? collection.titleOf(row)
                : html`
                    <${Cell} field=${first} row=${row} />
                  `
            }
          </a>
        </th>
        ${rest.map(
          (field) => html`
            <td class=${field.path ? `holds-${field.type}` : "muted"}><${Cell} field=${field} row=${row} /></td>
          `,
        )}
      </tr>
    `;
  }
  const all = rows.every(isSelected);
  return html`
    <div ref=${frame} class="sheet grid records ${past ? "past" : ""}" aria-busy=${!!busy}>
      <table aria-label="Records">
        <thead>
          <tr>
            <td class="tick">
              <label>
                <input
                  type="checkbox"
                  aria-label="Select this page"
                  checked=${all}
                  indeterminate=${!all && rows.some(isSelected)}
                  onClick=${() => tick(rows, !all)}
                />
              </label>
            </td>
            ${columns.map(
              (field, index) => html`
                <${Heading} key=${field.name} ...${{ field, order, sortable }} leads=${!index} />
              `,
            )}
          </tr>
        </thead>
        <tbody onKeyDown=${moveFocus}>${rows.map(line)}</tbody>
      </table>
    </div>
  `;
}

/** A press sorts up, the next down, and the third not at all. */
function Heading({ field, order, sortable, leads }) {
  const [{ label, type }, name] = [field, sortKey(field)];
  const direction = order === name ? "ascending" : order === `${name} desc` ? "descending" : null;
  const next = direction ? (direction === "ascending" ? `${name} desc` : null) : name;
  const sorter = html`
    <button onClick=${() => go(changed({ order: next }))}>
      ${label}
      <${Icon} name=${direction === "descending" ? "down" : "up"} />
    </button>
  `;
  return html`
    <th scope="col" class=${leads ? "" : `holds-${type}`} aria-sort=${direction}>
      ${
        !sortable || ["array", "object"].includes(type)
          ? html`
              <span>${label}</span>
            `
          : sorter
      }
    </th>
  `;
}
