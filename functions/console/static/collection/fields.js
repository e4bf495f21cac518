// A collection's fields: what each is called, what it holds, and how a value of it is shown.

import { Id, State, Time } from "../lib/display.js";
import { isContainer, plain, stepsOf, valueAt } from "../lib/json.js";
import { html } from "../lib/ui.js";

export const STATE = "__system/state";

const FACTS = {
  [STATE]: { label: "State", type: "state", read: (row) => row.state },
  "__system/updatedAt": { label: "Updated", type: "time", read: (row) => row.at },
  "__system/createdAt": { label: "Created", type: "time", read: (row) => row.created_at, optional: true },
  __id: { label: "Id", type: "id", read: (row) => row.id, optional: true },
};
const LONGEST_CELL = 300;
const NUMERAL = /^-?(0|[1-9]\d*)(\.\d+)?$/; // 007 is a code
const DATE = /^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/;

/** What a JSON Pointer into a record's content is called. */
export function labelOf({ family }, pointer) {
  if (pointer === STATE) return FACTS[STATE].label;
  const steps = stepsOf(pointer);
  return (family === "datasets" && steps.length > 1 ? steps.slice(1) : steps).join(".") || "The whole record";
}

export const isBlank = (value) => value === undefined || value === null || value === "";

function guessType({ family, sample }, { type, path }) {
  const values = sample.map((row) => valueAt(row.content, path)).filter((value) => !isBlank(value));
  if (type !== "text" || !values.length) return type;
  if (values.every((value) => DATE.test(value))) return "time";
  return family === "datasets" && path !== "/label" && values.every((value) => NUMERAL.test(value)) ? "number" : type;
}

/** The title and the state come first, and the other facts last. An object has no column, since its fields have. */
export function describeFields(collection, listed) {
  const hasInner = ({ name }) => listed.some((other) => other.name.startsWith(`${name}/`));
  const own = listed
    .filter((field) => field.path && !(field.type === "object" && hasInner(field)))
    .map((field) => ({
      ...field,
      label: labelOf(collection, field.path),
      declared: field.type,
      type: guessType(collection, field),
      read: (row) => valueAt(row.content, field.path),
    }));
  const names = [collection.traits.titleField, "name", "title", "label"];
  const named = names.map((name) => own.find((field) => field.name === name)).find(Boolean);
  const heading = named ?? own.find((field) => field.type === "text");
  const facts = Object.entries(FACTS)
    .filter(([name]) => name !== STATE || collection.family === "models")
    .map(([name, fact]) => ({ name, ...fact }));
  return {
    fields: [
      ...new Set([heading ?? own[0], facts.find(({ name }) => name === STATE), ...own, ...facts].filter(Boolean)),
    ],
    titleOf: ({ id, content }) =>
      plain((heading && valueAt(content, heading.path)) ?? "").slice(0, LONGEST_CELL) || `…${id.slice(-12)}`,
    heading,
  };
}

/** What `order` calls the field. Text that holds numerals must be asked for as numbers. */
export const sortKey = ({ name, type, declared }) =>
  type === "number" && declared === "text" ? `number(${name})` : name;

/** The columns that an address asks for: all but the optional ones, unless it says otherwise. */
export const isShown = (field, query) =>
  field.optional ? query.getAll("show").includes(field.name) : !query.getAll("hide").includes(field.name);

export const clipped = (text, most = LONGEST_CELL) => (text.length > most ? `${text.slice(0, most)}…` : text);

export function Cell({ field, row }) {
  const value = field.read(row);
  if (isBlank(value)) return null;
  if (field.type === "state")
    return html`
      <${State} name=${value} />
    `;
  if (field.type === "id")
    return html`
      <${Id} id=${value} />
    `;
  if (!field.path)
    return html`
      <${Time} at=${value} />
    `;
  const text = clipped(plain(value));
  return isContainer(value)
    ? html`
        <code>${text}</code>
      `
    : text;
}
