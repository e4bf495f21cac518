// The Schema tab: a model's fields and their types, or a dataset's properties.

import { datasetUrl } from "../families/datasets.js";
import { modelPath } from "../families/models.js";
import { go } from "../lib/address.js";
import { call, path } from "../lib/api.js";
import { Card, Empty, Table, Time } from "../lib/display.js";
import { Action, Confirm, FormButton } from "../lib/forms.js";
import { html } from "../lib/ui.js";
import { RuleHistory } from "./rules.js";

export const Lock = ({ collection }) => html`
  <${Action}
    label="Lock the schema"
    tone="primary"
    done="Locked"
    run=${() => call("PUT", `/api/model/${modelPath(collection)}/lock`)}
  />
`;

/** [name, type] for each leaf of a model's SIMPLE_VIEW. */
const typesIn = (schema) =>
  Object.entries(schema).flatMap(([parent, fields]) =>
    Object.entries(fields).flatMap(([name, type]) => (name.startsWith(".") ? [[(parent + name).slice(2), type]] : [])),
  );

const Remove = ({ what, collection, url, about }) => html`
  <${Confirm}
    label="Delete ${what}"
    title="Delete ${collection.name}?"
    about=${about}
    done="Deleted"
    onSubmit=${() => call("DELETE", url).then(() => go("#/"))}
  />
`;

function ModelSchema({ collection }) {
  const model = modelPath(collection);
  const unlock = () => call("PUT", `/api/model/${model}/unlock`);
  const actions = collection.locked
    ? !collection.total &&
      html`
        <${Action} label="Unlock" done="Unlocked" run=${unlock} />
      `
    : html`
        <${FormButton}
          label="Learn from a sample"
          done="Learnt"
          fields=${[{ name: "json", label: "Sample record", type: "json", value: {} }]}
          onSubmit=${({ json }) => call("POST", `/api/model/import/JSON/SAMPLE_DATA/${model}`, { json })}
        />
        <${Remove} what="model" collection=${collection} url="/api/model/${model}" about="Its workflows go with it." />
      `;
  return html`
    <${Card} title="Fields" actions=${actions}>
      <p class="muted">
        ${
          collection.locked
            ? "The schema is locked, so every record must fit it. It can be unlocked while there are no records."
            : "The schema is not locked: it learns from samples, and the model takes no records."
        }
      </p>
      <${Table}
        rows=${typesIn(collection.rules.schema)}
        columns=${[
          [
            "Field",
            ([name]) => html`
              <code>${name}</code>
            `,
          ],
          ["Type", ([, type]) => type.toLowerCase().replaceAll("_", " ")],
        ]}
      />
    <//>
    <${RuleHistory} collection=${collection} part="schema" title="History of the schema" />
  `;
}

function Properties({ collection }) {
  const url = datasetUrl(collection);
  const remove = ({ name }) => html`
    <${Confirm}
      label="Delete"
      tone="small danger"
      title="Delete the property ${name}?"
      about="No live record may have a value for it."
      done="Deleted"
      onSubmit=${() => call("DELETE", url + path`/properties/${name}`)}
    />
  `;
  const actions = html`
    <${FormButton}
      label="New property"
      submit="Create"
      fields=${[{ name: "name", label: "Name", required: true }]}
      done="Added"
      onSubmit=${(json) => call("POST", `${url}/properties`, { json })}
    />
    <${Remove}
      what="dataset"
      collection=${collection}
      url=${url}
      about="Its records go with it, and the console cannot bring it back."
    />
  `;
  const columns = [
    [
      "Property",
      ({ name }) => html`
        <code>${name}</code>
      `,
    ],
    ["Looks like", ({ odataName }) => collection.fields.find(({ name }) => name === odataName)?.type],
    [
      "Added",
      ({ publishedAt }) => html`
        <${Time} at=${publishedAt} />
      `,
    ],
    ...(collection.writable ? [["Actions", remove]] : []),
  ];
  return html`
    <${Card} title="Properties" actions=${collection.writable && actions}>
      <p class="muted">
        Every record has a label. A property holds text, and is compared as a number or a time where it looks like one.
      </p>
      ${
        collection.properties.length
          ? html`
              <${Table} rows=${collection.properties} columns=${columns} />
            `
          : html`
              <${Empty} title="No properties yet">An import makes one for each column.<//>
            `
      }
    <//>
    <${RuleHistory} collection=${collection} part="properties" title="History of the properties" />
  `;
}

export default function Schema({ collection }) {
  return html`
    <${collection.project ? Properties : ModelSchema} collection=${collection} />
  `;
}
