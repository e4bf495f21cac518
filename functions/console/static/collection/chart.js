// A summary of the records that match, by any field. Each bar leads to its records.

import { changed, go } from "../lib/address.js";
import { get } from "../lib/api.js";
import { Empty, Loaded, colourOf, count, counted } from "../lib/display.js";
import { Field } from "../lib/forms.js";
import { isContainer, plain } from "../lib/json.js";
import { html, useLoad } from "../lib/ui.js";
import { numberBins, timeBins } from "./bins.js";
import { askedBy, clause } from "./clauses.js";
import { STATE, clipped, isBlank } from "./fields.js";
import { Toolbar } from "./toolbar.js";

const MOST_BARS = 30;
const MEASURES = { sum: "Sum", avg: "Average", min: "Lowest", max: "Highest" };

/** The state, or else the field whose values repeat most without being all the same. */
function telling(fields, { sample, heading }) {
  const variety = (field) => new Set(sample.map((row) => plain(field.read(row)))).size;
  const varied = fields.filter((field) => field.path && field !== heading && variety(field) > 1);
  const [plainest = fields[0]] = varied.sort((one, other) => variety(one) - variety(other));
  return fields.find(({ name }) => name === STATE) ?? plainest;
}

const byValue = async (summarise, field) =>
  (await summarise({ by: field.name })).map((group) => {
    const value = group.key[field.name];
    if (isBlank(value)) return { ...group, label: "(empty)", filter: field.path && [clause(field, "is empty")] };
    return { ...group, label: plain(value), filter: !isContainer(value) && [clause(field, "is", plain(value))] };
  });

async function byRange(summarise, field, ends) {
  const [least, greatest] = await ends();
  if (isBlank(least)) return [];
  const isTime = field.type === "time";
  const bins = isTime
    ? timeBins(new Date(least), new Date(greatest))
    : numberBins(Number(plain(least)), Number(plain(greatest)));
  const [start, end] = isTime ? ["is on or after", "is before"] : ["is at least", "is less than"];
  return Promise.all(
    bins.map(async ({ from, to, label }) => {
      const filter = [clause(field, start, from), clause(field, end, to)];
      const [group = { count: 0 }] = await summarise({}, ...filter);
      return { ...group, label, filter };
    }),
  );
}

async function load(collection, query, field, [kind, measured], signal) {
  const read = async (route, options, ...more) =>
    (await get(`${collection.url}/${route}`, { ...askedBy(query, ...more), ...options }, { signal })).data;
  const summarise = (options, ...more) =>
    read("summary", { ...options, ...(measured && { [kind]: measured }) }, ...more);
  async function ends() {
    if (field.type === "number") {
      const [{ min, max } = {}] = await read("summary", { min: field.name, max: field.name });
      return [min?.[field.name], max?.[field.name]];
    }
    const dated = clause(field, "is on or after", "1000-01-01");
    const end = (direction) => read("entities", { order: `${field.name} ${direction}`, limit: 1 }, dated);
    return (await Promise.all(["asc", "desc"].map(end))).map(([row]) => row && field.read(row));
  }
  const isRanged = ["number", "time"].includes(field.type);
  const groups = await (isRanged ? byRange(summarise, field, ends) : byValue(summarise, field));
  const bars = groups.map((group) => {
    const figure = measured ? group[kind]?.[measured] : group.count;
    return { ...group, figure, size: Number(plain(figure ?? 0)) };
  });
  return isRanged ? bars : bars.sort((one, other) => other.size - one.size);
}

export default function Chart({ collection, query }) {
  const fields = collection.fields.filter(({ type }) => !["id", "array", "object"].includes(type));
  const field = fields.find(({ name }) => name === query.get("by")) ?? telling(fields, collection);
  const measures = fields
    .filter(({ type }) => type === "number")
    .flatMap(({ name, label }) =>
      Object.entries(MEASURES).map(([kind, word]) => [`${kind} ${name}`, `${word} of ${label}`]),
    );
  const measure = measures.find(([value]) => value === query.get("measure"))?.[0] ?? "";
  const bars = useLoad(
    (signal) => load(collection, query, field, measure.split(" "), signal),
    [askedBy(query), field.name, measure],
  );
  const choose = (name) => (event) => go(changed({ [name]: event.target.value }));
  const linkTo = (filter) =>
    changed({ view: null, by: null, measure: null, filter: [...new Set([...query.getAll("filter"), ...filter])] });
  return html`
    <${Toolbar} collection=${collection} query=${query} />
    <section class="card" aria-label="Chart">
      <div class="filters">
        <${Field}
          label="Show"
          value=${measure}
          options=${[["", "Number of records"], ...measures]}
          onChange=${choose("measure")}
        />
        <${Field}
          label="By"
          value=${field.name}
          options=${fields.map(({ name, label }) => [name, label])}
          onChange=${choose("by")}
        />
      </div>
      <${Loaded} from=${bars}>
        ${(found) =>
          found.length
            ? html`
                <${Bars} bars=${found} field=${field} measured=${!!measure} linkTo=${linkTo} />
              `
            : html`
                <${Empty} icon="search" title="There is nothing to chart" />
              `}
      <//>
    </section>
  `;
}

const rounded = (number) => number.toLocaleString(undefined, { maximumFractionDigits: Math.abs(number) < 1 ? 6 : 2 });

function Bars({ bars, field, measured, linkTo }) {
  const shown = bars.slice(0, MOST_BARS);
  const sizes = shown.map(({ size }) => size);
  const [low, high] = [Math.min(0, ...sizes), Math.max(0, ...sizes)];
  const share = (size) => `${(100 * size) / (high - low || 1)}%`;
  const total = bars.reduce((sum, bar) => sum + bar.count, 0);
  const percent = (number) => (number / total || 0).toLocaleString(undefined, { style: "percent" });
  const bar = ({ label, filter, figure, size, count: records }) => html`
    <li>
      <${filter ? "a" : "div"} href=${filter ? linkTo(filter) : null}>
        <span title=${clipped(label)}>${clipped(label, 80)}</span>
        <div>
          <div
            style=${{
              width: share(Math.abs(size)),
              marginLeft: share(Math.min(0, size) - low),
              background: field.name === STATE ? colourOf(label) : null,
            }}
          />
        </div>
        <strong title=${plain(figure)}>
          ${isBlank(figure) ? "–" : rounded(size)}
        </strong>
        <small>${measured ? counted(records, "record") : percent(records)}</small>
      <//>
    </li>
  `;
  return html`
    <ol class="chart">
      ${shown.map(bar)}
    </ol>
    <small>
      ${bars.length > shown.length && `These are the largest ${MOST_BARS} of ${count(bars.length)}. `}
      ${field.type === "time" && "Times are in UTC. "}Choose a bar to see its records.
    </small>
  `;
}
