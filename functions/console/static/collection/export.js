// Saving what the table shows: its filters, order, columns and moment.

import { datasetUrl } from "../families/datasets.js";
import { gather, save, send } from "../lib/api.js";
import { count, counted } from "../lib/display.js";
import { Icon } from "../lib/icons.js";
import { plain, pretty } from "../lib/json.js";
import { Menu } from "../lib/overlays.js";
import { announce, html } from "../lib/ui.js";

const FORMULA = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const NUMBERS = /^[-+]?[\d.]+(?:e[-+]?\d+)?(?:[ ,;]+[-+]?[\d.]+)*$/i;

/** An apostrophe keeps a spreadsheet program from running a user's text as a formula. */
function cell(value) {
  const text = plain(value ?? "");
  const safe = FORMULA.test(text) && !NUMBERS.test(text) ? `'${text}` : text;
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

const FORMATS = {
  csv(rows, columns) {
    const lines = [columns.map(({ label }) => label), ...rows.map((row) => columns.map((field) => field.read(row)))];
    return ["\ufeff", ...lines.map((line) => `${line.map(cell).join(",")}\r\n`)];
  },
  json: (rows) => [pretty(rows)],
};

/** Without `rows`, it reads all that match. */
export function Export({ label, collection, columns, asked, rows }) {
  const attempt = (run) => () => run().catch((error) => announce(error.message, "bad"));
  const shown = (format) =>
    attempt(async () => {
      const onProgress = (number) => announce(`Reading… ${count(number)}`, "info");
      const all = rows ?? (await gather(`${collection.url}/entities`, asked, { onProgress }));
      save(new Blob(FORMATS[format](all, columns)), `${collection.name}.${format}`);
      announce(`Exported ${counted(all.length, "record")}.`);
    });
  const whole = (format) =>
    attempt(async () => {
      const response = await send("GET", `${datasetUrl(collection)}/export`, { query: { format } });
      save(await response.blob(), `${collection.name}.${format}`);
    });
  const choices = [
    ["CSV of these rows and columns", shown("csv")],
    ["JSON of these records", shown("json")],
  ];
  if (collection.project && !rows && !asked.at && !asked.deleted)
    choices.push(...["xlsx", "csv"].map((format) => [`Whole dataset as ${format}, to edit and import`, whole(format)]));
  return html`
    <${Menu}
      label=${html`
        <${Icon} name="download" />
        ${label}
      `}
      choices=${choices}
    />
  `;
}
