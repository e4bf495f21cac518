// Forms, and buttons that write.

import { here } from "./address.js";
import { Alert } from "./display.js";
import { Icon } from "./icons.js";
import { parse, pretty } from "./json.js";
import { openDialog } from "./overlays.js";
import { announce, html, refresh, useId, useState } from "./ui.js";

/**
 * A field is `{name, label, type, value, hint, options}` and any attributes of its control.
 * `type` is an input's, or "long" for several lines, or "json". With `options` it is a choice.
 * JSON that is `optional` may be left empty.
 */
export function Field({ name, label, type = "text", value, hint, options, optional, ...attributes }) {
  const id = useId();
  const shared = { id, "data-field": name, "aria-describedby": hint && `${id}-hint`, ...attributes };
  return html`
    <div class="field ${type}">
      <label for=${id}>${label}</label>
      ${options ? choice(options, value, shared) : control(type, value, shared)}
      ${
        hint &&
        html`
          <small id="${id}-hint">${hint}</small>
        `
      }
    </div>
  `;
}

function choice(options, chosen, shared) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  return html`
    <select ...${shared}>
      ${pairs.map(
        ([value, text]) => html`
          <option value=${value} selected=${value === chosen}>${text}</option>
        `,
      )}
    </select>
  `;
}

function control(type, value, shared) {
  if (type === "checkbox")
    return html`
      <input type="checkbox" defaultChecked=${value} ...${shared} />
    `;
  if (type === "json")
    return html`
      <textarea rows="12" spellcheck=${false} defaultValue=${pretty(value) ?? ""} ...${shared} />
    `;
  if (type === "long" || /[\r\n]/.test(value))
    return html`
      <textarea rows="3" defaultValue=${value ?? ""} ...${shared} />
    `;
  return html`
    <input type=${type} defaultValue=${value ?? ""} ...${shared} />
  `;
}

function read(field, element) {
  if (field.type === "checkbox") return element.checked;
  if (field.type !== "json") return element.value;
  if (field.optional && !element.value.trim()) return undefined;
  try {
    return parse(element.value);
  } catch (error) {
    throw new Error(`${field.label} is not valid JSON: ${error.message}`);
  }
}

// A text area rewrites line ends, which must not count as an edit.
const comparable = (value) => JSON.stringify(typeof value === "string" ? value.replace(/\r\n?/g, "\n") : (value ?? ""));

/** `onSubmit` gets all the values, then those that were edited. What it throws is shown in the form. */
export function Form({ fields = [], submit, tone = "primary", layout = "stack", ready = true, onSubmit, children }) {
  const [{ busy, error }, setState] = useState({});
  async function handle(event) {
    event.preventDefault();
    if (busy || !ready) return;
    const elements = event.currentTarget.querySelectorAll("[data-field]");
    setState({ busy: true });
    try {
      const values = fields.map((field, index) => [field.name, read(field, elements[index])]);
      const edited = values.filter(([, value], index) => comparable(value) !== comparable(fields[index].value));
      await onSubmit(Object.fromEntries(values), Object.fromEntries(edited));
      setState({});
    } catch (error) {
      setState({ error });
    }
  }
  return html`
    <form class=${layout} onSubmit=${handle}>
      ${fields.map(
        (field) => html`
          <${Field} key=${field.name} ...${field} />
        `,
      )}
      ${
        error &&
        html`
          <${Alert}>${error.message}<//>
        `
      }
      <div class="row end">
        ${children}
        <button class=${tone} aria-busy=${busy} aria-disabled=${!ready}>${submit}</button>
      </div>
    </form>
  `;
}

export const Filters = (form) => html`
  <${Form} layout="filters" tone="" ...${form} />
`;

/** A write leaves the page out of date. If it has moved to another page, only the menu still is. */
export async function write(run, done) {
  const before = here().place;
  await run();
  if (done) announce(done);
  dispatchEvent(new Event("written"));
  if (here().place === before) refresh();
}

/** Opens a form in a dialog. */
export const ask = ({ title, about, tone, size, submit = "Save", fields, onSubmit, done }) =>
  openDialog(
    title,
    (close) => html`
      ${
        about &&
        html`
          <p class="muted">${about}</p>
        `
      }
      <${Form}
        fields=${fields}
        submit=${submit}
        tone=${tone?.includes("danger") ? "primary danger" : "primary"}
        onSubmit=${(...values) => write(() => onSubmit(...values), done).then(close)}
      >
        <button type="button" onClick=${close}>Cancel</button>
      <//>
    `,
    size,
  );

export const FormButton = ({ label, icon, ...form }) => html`
  <button class=${form.tone} onClick=${() => ask({ title: label, ...form })}>
    ${
      icon &&
      html`
        <${Icon} name=${icon} />
      `
    }${label}
  </button>
`;

/** A button that asks before it takes something away. */
export const Confirm = (button) => html`
  <${FormButton} tone="danger" submit=${button.label} ...${button} />
`;

export function Action({ label, tone, run, done }) {
  const [busy, setBusy] = useState(false);
  async function handle() {
    if (busy) return;
    setBusy(true);
    await write(run, done).catch((error) => announce(error.message, "bad"));
    setBusy(false);
  }
  return html`
    <button class=${tone} aria-busy=${busy} onClick=${handle}>${label}</button>
  `;
}
