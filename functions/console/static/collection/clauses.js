// Filters. Each is one clause in the API's own syntax, which is also how the address holds it.

import { exactly } from "../lib/display.js";

const compared = (operator) => (name, value) => `${name} ${operator} ${value}`;

const TESTS = {
  contains: (name, value) => `contains(casefold(${name}),casefold(${value}))`,
  "does not contain": (name, value) => `not contains(casefold(${name}),casefold(${value}))`,
  "starts with": (name, value) => `startswith(casefold(${name}),casefold(${value}))`,
  "ends with": (name, value) => `endswith(casefold(${name}),casefold(${value}))`,
  is: compared("eq"),
  "is not": compared("ne"),
  "is more than": compared("gt"),
  "is at least": compared("ge"),
  "is less than": compared("lt"),
  "is at most": compared("le"),
  "is on or after": compared("ge"),
  "is before": compared("lt"),
};
const BLANKS = {
  "is empty": ({ name, declared }) => (declared === "text" ? `${name} eq null or ${name} eq ''` : `${name} eq null`),
  "is not empty": ({ name, declared }) =>
    declared === "text" ? `${name} ne null and ${name} ne ''` : `${name} ne null`,
};
const BY_TYPE = {
  text: ["contains", "is", "is not", "does not contain", "starts with", "ends with"],
  number: ["is", "is not", "is more than", "is at least", "is less than", "is at most"],
  time: ["is on or after", "is before"],
  boolean: ["is"],
  state: ["is", "is not"],
  id: ["is"],
  any: ["is", "is not"],
};
const LITERAL = /^('([^']|'')*'|[\w.:+-]+)$/s;

export const testsFor = (field) => [...(BY_TYPE[field.type] ?? []), ...(field.path ? Object.keys(BLANKS) : [])];

export const takesValue = (test) => test in TESTS;

export const quoted = (text) => `'${text.replaceAll("'", "''")}'`;

function literal({ type }, value) {
  if (type === "time") return new Date(value).toISOString();
  const isBare = ["number", "boolean"].includes(type) || (type === "any" && /^(-?\d+(\.\d+)?|true|false)$/.test(value));
  return isBare ? value : quoted(value);
}

export const clause = (field, test, value) =>
  takesValue(test) ? TESTS[test](field.name, literal(field, value)) : BLANKS[test](field);

/** `{field, test, value}` again, or null for a clause that was written by hand. */
export function readClause(fields, text) {
  for (const field of fields) {
    for (const test of testsFor(field)) {
      if (!takesValue(test)) {
        if (text === clause(field, test)) return { field, test };
        continue;
      }
      const [start, end] = TESTS[test](field.name, "\0").split("\0");
      const value = text.slice(start.length, text.length - end.length);
      if (!text.startsWith(start) || !text.endsWith(end) || !LITERAL.test(value)) continue;
      if (field.type === "time" && Number.isNaN(Date.parse(value))) continue;
      return { field, test, value: value.startsWith("'") ? value.slice(1, -1).replaceAll("''", "'") : value };
    }
  }
  return null;
}

export const spoken = ({ field, value }) => (field.type === "time" && value ? exactly(value) : value);

const allOf = (clauses) => (clauses.length > 1 ? clauses.map((each) => `(${each})`).join(" and ") : clauses[0]);

/** Every plain word that is typed also finds the words that start with it. */
const byPrefix = (text) =>
  text.replace(/-?"[^"]*"?|\S+/g, (term) => (/^-|^"|^or$|\*$/i.test(term) ? term : `${term}*`));

/** What an address asks of `entities` and `summary`. */
export const askedBy = (query, ...more) => ({
  filter: allOf([...query.getAll("filter"), ...more]),
  search: byPrefix(query.get("search")?.trim() ?? ""),
  at: query.get("at"),
});

export const isNarrowed = (query) => query.has("filter") || query.has("search");
