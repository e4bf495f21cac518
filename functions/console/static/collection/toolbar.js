// Search, filters and the choice of columns. Each changes the address, and nothing else.

import { changed, go, replace } from "../lib/address.js";
import { get } from "../lib/api.js";
import { Field } from "../lib/forms.js";
import { Icon, IconButton } from "../lib/icons.js";
import { plain } from "../lib/json.js";
import { Popover } from "../lib/overlays.js";
import { html, useEffect, useEvent, useId, useLoad, useRef, useState } from "../lib/ui.js";
import { clause, readClause, spoken, takesValue, testsFor } from "./clauses.js";
import { STATE, clipped, isBlank, isShown } from "./fields.js";
import { asLocalInput } from "./moments.js";

const TYPING_MILLISECONDS = 180;
const BY_HAND = "";

export function Toolbar({ collection, query, children }) {
  const clauses = query.getAll("filter");
  const set = (filter) => go(changed({ filter }));
  return html`
    <div class="toolbar">
      <${Search} text=${query.get("search") ?? ""} />
      ${clauses.map(
        (text, index) => html`
          <${Chip}
            key=${text}
            collection=${collection}
            text=${text}
            onChange=${(...edited) => set(clauses.toSpliced(index, 1, ...edited))}
          />
        `,
      )}
      <${Popover}
        label=${html`
          <${Icon} name="filter" />
          Filter
        `}
      >
        ${(close) => html`
          <${ClauseForm}
            collection=${collection}
            onDone=${(text) => (close(), set([...new Set([...clauses, text])]))}
          />
        `}
      <//>
      <div class="row end grow">${children}</div>
    </div>
  `;
}

function Search({ text }) {
  const [input, timer] = [useRef(null), useRef(null)];
  function type() {
    clearTimeout(timer.current);
    timer.current = setTimeout(() => {
      timer.current = null;
      replace(changed({ search: input.current.value }));
    }, TYPING_MILLISECONDS);
  }
  useEffect(() => void (timer.current || (input.current.value = text)), [text]);
  useEffect(() => () => clearTimeout(timer.current), []);
  useEvent("keydown", (event) => {
    if (event.key !== "/" || event.target.closest("input:not([type=checkbox]), textarea, select, dialog")) return;
    event.preventDefault();
    input.current.select();
  });
  return html`
    <label class="search">
      <${Icon} name="search" />
      <input
        ref=${input}
        type="search"
        aria-label="Search"
        placeholder="Search"
        aria-keyshortcuts="/"
        onInput=${type}
      />
    </label>
  `;
}

function Chip({ collection, text, onChange }) {
  const read = readClause(collection.fields, text);
  const value = read && clipped(spoken(read) ?? "", 40);
  const words = read
    ? html`<span><strong>${read.field.label}</strong> ${read.test} <strong>${value}</strong></span>`
    : html`
        <code>${clipped(text, 60)}</code>
      `;
  return html`
    <span class="chip">
      <${Popover} label=${words} tone="quiet">
        ${(close) => html`
          <${ClauseForm}
            collection=${collection}
            start=${read ?? { value: text }}
            onDone=${(edited) => (close(), onChange(edited))}
          />
        `}
      <//>
      <${IconButton}
        icon="close"
        label="Remove the filter ${read ? `on ${read.field.label}` : text}"
        onClick=${() => onChange()}
      />
    </span>
  `;
}

function ClauseForm({ collection, start, onDone }) {
  const fields = collection.fields.filter((field) => testsFor(field).length);
  const [{ field, test, value }, setDraft] = useState(start ?? { field: fields[0], test: testsFor(fields[0])[0] });
  function chooseField({ target }) {
    const field = fields.find(({ name }) => name === target.value);
    setDraft({ field, test: field && testsFor(field)[0] });
  }
  function submit(event) {
    event.preventDefault();
    const given = event.target.querySelector("[data-field=value]")?.value;
    onDone(field ? clause(field, test, given) : given);
  }
  const tests = () => html`
    <${Field}
      key="test ${field.name}"
      label="Test"
      value=${test}
      options=${testsFor(field)}
      onChange=${({ target }) => setDraft({ field, value, test: target.value })}
    />
    ${
      takesValue(test) &&
      html`
        <${Value} key=${field.name} ...${{ collection, field, value }} />
      `
    }
  `;
  const hint = "As in region eq 'N' or total gt 10";
  return html`
    <form class="stack" onSubmit=${submit}>
      <${Field}
        label="Field"
        value=${field?.name ?? BY_HAND}
        options=${[...fields.map(({ name, label }) => [name, label]), [BY_HAND, "Write an expression…"]]}
        onChange=${chooseField}
      />
      ${
        field
          ? tests()
          : html`
              <${Field} name="value" label="Expression" type="long" value=${value} hint=${hint} required />
            `
      }
      <div class="row end"><button class="primary">Apply</button></div>
    </form>
  `;
}

/** The control that suits the field's type. */
function Value({ collection, field, value }) {
  const list = useId();
  const isState = field.name === STATE;
  const { data: states = [] } = useLoad(async () =>
    isState ? (await get(`${collection.url}/summary`, { by: STATE })).data.map(({ key }) => key[STATE]) : [],
  );
  const shared = { name: "value", label: "Value", value, required: true };
  if (isState)
    return html`
      <${Field} ...${shared} options=${[...new Set([...states, value])].filter(Boolean)} />
    `;
  if (field.type === "boolean")
    return html`
      <${Field} ...${shared} options=${["true", "false"]} />
    `;
  if (field.type === "number")
    return html`
      <${Field} ...${shared} type="number" step="any" />
    `;
  if (field.type === "time")
    return html`
      <${Field}
        ...${shared}
        type="datetime-local"
        step="1"
        value=${asLocalInput(value ?? new Date().setHours(0, 0, 0, 0))}
      />
    `;
  const seen = new Set(
    collection.sample
      .map(field.read)
      .filter((each) => !isBlank(each))
      .map(plain),
  );
  return html`
    <${Field} ...${shared} list=${list} autocomplete="off" />
    <datalist id=${list}>
      ${[...seen]
        .filter((each) => each.length < 100)
        .map(
          (each) => html`
            <option value=${each} />
          `,
        )}
    </datalist>
  `;
}

export function Columns({ collection: { fields }, query }) {
  const shown = fields.filter((field) => isShown(field, query));
  function set(wanted) {
    const named = (optional) =>
      fields
        .filter((field) => !!field.optional === optional && wanted.includes(field) === optional)
        .map(({ name }) => name);
    replace(changed({ show: named(true), hide: named(false), page: query.get("page"), skip: query.get("skip") }));
  }
  const choice = (field) => html`
    <label>
      <input
        type="checkbox"
        checked=${shown.includes(field)}
        disabled=${shown.length === 1 && shown[0] === field}
        onChange=${({ target }) => set(target.checked ? [...shown, field] : shown.filter((each) => each !== field))}
      />
      <span>${field.label}</span>
      <small>${field.type}</small>
    </label>
  `;
  const hidden = query.getAll("hide").length;
  return html`
    <${Popover}
      label=${html`
        <${Icon} name="columns" />
        Columns${hidden > 0 && html` <small>${hidden} hidden</small>`}
      `}
    >
      ${() => html`
        <div class="choices">${fields.map(choice)}</div>
        <div class="row end"><button class="small" onClick=${() => set(fields)}>Show all</button></div>
      `}
    <//>
  `;
}
