import { Loaded, Table, counted } from "./display.js";
import { html, useEffect, useLoad, useState } from "./ui.js";

export const PAGE_SIZE = 25;

/**
 * A list with Previous and Next. `load(cursor, signal)` gives `{rows, next, total}`, of which only `rows` is needed.
 * A change of `inputs` starts again from the first page. `show` draws the rows, if a table of `columns` will not do.
 */
export const Paged = ({ inputs = [], ...rest }) => html`
  <${Pages} key=${JSON.stringify(inputs)} ...${rest} />
`;

function Pages({
  load,
  columns,
  identify,
  empty,
  seconds,
  show = (rows) => html`
    <${Table} ...${{ columns, rows, identify }} />
  `,
}) {
  const [cursors, setCursors] = useState([]);
  const page = useLoad((signal) => load(cursors.at(-1), signal), cursors, seconds);
  const { next, total, rows } = page.data ?? {};
  const back = () => setCursors(cursors.slice(0, -1));
  const forward = () => next != null && setCursors([...cursors, next]);
  useEffect(() => void (rows?.length === 0 && cursors.length > 0 && back()), [rows]);
  // aria-disabled, because a disabled button would drop the keyboard's focus.
  return html`
    <${Loaded} from=${page}>${() => (rows.length ? show(rows, page.data) : empty)}<//>
    ${
      (cursors.length > 0 || next != null) &&
      html`
        <nav class="pager" aria-label="Pages">
          <span class="muted">
            Page ${cursors.length + 1}${total !== undefined && ` · ${counted(total, "result")}`}
          </span>
          <button aria-disabled=${!cursors.length} onClick=${back}>Previous</button>
          <button aria-disabled=${next == null} onClick=${forward}>Next</button>
        </nav>
      `
    }
  `;
}

/** A page of a list that the API gives whole. */
export function slice(rows, start = 0) {
  const end = start + PAGE_SIZE;
  return { rows: rows.slice(start, end), next: end < rows.length ? end : null, total: rows.length };
}
