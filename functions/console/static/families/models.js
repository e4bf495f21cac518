import { go } from "../lib/address.js";
import { call, get, path } from "../lib/api.js";
import { ask } from "../lib/forms.js";
import { isObject, parse, plain, stepsOf, valueAt } from "../lib/json.js";

/** The counts by state come from the stream. This makes them show the write before it is answered. */
const SETTLED = { waitForConsistencyAfter: true };
const NUMBER = String.raw`-?(0|[1-9]\d*)(\.\d+)?([eE][+\-]?\d+)?`;

/** The end of a model's paths in the API, and of its address here. */
export const modelPath = ({ name, model_version }) => path`${name}/${model_version}`;

/** With If-Match, so that what is on the page never overwrites a newer version. */
export const put = (record, json, headers, transition) =>
  call("PUT", path`/api/entity/JSON/${record.id}` + (transition ? path`/${transition}` : ""), {
    json,
    query: SETTLED,
    headers: { ...headers, "If-Match": record.transaction_id },
  });

/** Those that a person makes. The API also lists the ones that fire by themselves. */
export async function transitionsOf({ rules }, { id, state }) {
  const declared = rules.workflows.flatMap(({ states }) => states[state]?.transitions ?? []);
  const isManual = (name) => !declared.length || declared.some((each) => each.name === name && each.manual);
  return (await get(path`/api/entity/${id}/transitions`)).filter(isManual);
}

export async function transition(rows, name, headers) {
  const item = ({ id, content, transaction_id }) => ({
    id,
    payload: JSON.stringify(content),
    transition: name,
    ifMatch: transaction_id,
  });
  const query = { ...SETTLED, transactionWindow: rows.length };
  const [{ failed = [] }] = await call("PUT", "/api/entity/JSON", { json: rows.map(item), query, headers });
  return failed.map(({ entityId }) => entityId);
}

/** A control for each field that holds one kind of value, and JSON for any other. */
function control({ path, label, declared }, content) {
  const value = valueAt(content, path);
  const field = { name: path, label };
  if (declared === "text") return { ...field, value };
  if (declared === "number") return { ...field, value: plain(value ?? ""), pattern: NUMBER, title: "A number" };
  if (declared === "boolean") return { ...field, value: plain(value ?? ""), options: [["", "–"], "true", "false"] };
  return { ...field, type: "json", value, rows: 3, optional: true };
}

/** The content with the edited fields set. An emptied one is taken out. */
function edit({ fields }, content, edited) {
  const copy = parse(JSON.stringify(content));
  for (const [pointer, given] of Object.entries(edited)) {
    const { declared } = fields.find((field) => field.path === pointer);
    const isLiteral = ["number", "boolean"].includes(declared);
    const steps = stepsOf(pointer);
    const parent = steps
      .slice(0, -1)
      .reduce((outer, step) => own(outer, step, isObject(valueIn(outer, step)) ? outer[step] : {}), copy);
    own(parent, steps.at(-1), given === "" ? undefined : isLiteral ? parse(given) : given);
  }
  return copy;
}

// A field may be called __proto__.
const valueIn = (object, name) => Object.getOwnPropertyDescriptor(object, name)?.value;
const own = (object, name, value) =>
  Object.defineProperty(object, name, { value, enumerable: true, configurable: true, writable: true })[name];

export const models = {
  kind: "Model",
  order: "__system/createdAt desc", // its API lists by id, which is no order to a reader
  base: (collection) => `#/models/${modelPath(collection)}`,
  async details(collection) {
    const [{ rules }] = (await get(`${collection.url}/rules`, { limit: 1 })).data;
    const locked = rules.state === "LOCKED";
    return { rules, locked, about: `Model, version ${collection.model_version}${locked ? "" : ", not locked"}` };
  },
  form: ({ fields }, content = {}) => fields.filter((field) => field.path).map((field) => control(field, content)),
  async create(collection, filled) {
    const json = edit(collection, {}, filled);
    const [{ entityIds }] = await call("POST", `/api/entity/JSON/${modelPath(collection)}`, { json, query: SETTLED });
    return entityIds[0];
  },
  update: (collection, record, edited, headers) => put(record, edit(collection, record.content, edited), headers),
  batch: 500,
  async remove(collection, rows, headers) {
    if (rows.length === 1) return call("DELETE", path`/api/entity/${rows[0].id}`, { query: SETTLED, headers });
    const conditions = rows.map(({ id }) => ({ type: "lifecycle", field: "id", operatorType: "EQUALS", value: id }));
    const json = { type: "group", operator: "OR", conditions };
    await call("DELETE", `/api/entity/${modelPath(collection)}`, { json, query: SETTLED, headers });
  },
  async restore(_, rows, headers) {
    for (const { id } of rows) {
      const url = path`/api/v1/history/entities/${id}`;
      const { version, content } = await get(url);
      if (content === null) await call("POST", `${url}/revert`, { json: { version: version - 1 }, headers });
    }
  },
};

export const askForModel = () =>
  ask({
    title: "New model",
    about: "A model's records share a schema and move through a workflow. The whole tenant can use them.",
    submit: "Create",
    fields: [
      { name: "name", label: "Name", required: true },
      { name: "model_version", label: "Version", type: "number", value: 1, required: true },
      {
        name: "sample",
        label: "Sample record",
        type: "json",
        rows: 8,
        value: { name: "Example", quantity: 1 },
        hint: "The schema is learnt from it.",
      },
    ],
    async onSubmit({ sample, ...model }) {
      await call("POST", `/api/model/import/JSON/SAMPLE_DATA/${modelPath(model)}`, { json: sample });
      go(models.base(model));
    },
  });
