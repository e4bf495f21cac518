// One record's versions, newest first, and the difference between any two.

import { changed, replace } from "../lib/address.js";
import { get } from "../lib/api.js";
import { Badge, CHANGE_TONES, Card, Loaded, State, Time } from "../lib/display.js";
import { Form } from "../lib/forms.js";
import { leaves } from "../lib/json.js";
import { Paged } from "../lib/paged.js";
import { html, useLoad } from "../lib/ui.js";
import { FieldChanges } from "./diff.js";
import { labelOf } from "./fields.js";

const VERSIONS_A_PAGE = 8;
const FIELDS_NAMED = 6;

function changedFields(old, now) {
  const [before, after] = [old, now].map(
    (content) => new Map(leaves(content).map(([path, value]) => [path, JSON.stringify(value)])),
  );
  return [...new Set([...before.keys(), ...after.keys()])].filter((path) => before.get(path) !== after.get(path));
}

export function Versions({ collection, url, newest, chosen }) {
  // The API lists oldest first, so these are read by number. One more than a page shows what the last one changed.
  async function load(top = newest.version) {
    const numbers = Array.from({ length: Math.min(top, VERSIONS_A_PAGE + 1) }, (_, index) => top - index);
    const versions = await Promise.all(
      numbers.map((version) => (version === newest.version ? newest : get(url, { version }))),
    );
    const rows = versions.slice(0, VERSIONS_A_PAGE).map((version, index) => [version, versions[index + 1]]);
    return { rows, next: versions[VERSIONS_A_PAGE]?.version };
  }
  function entry([version, previous]) {
    const number = version.version;
    const paths = previous?.content && version.content ? changedFields(previous.content, version.content) : [];
    const names = paths.slice(0, FIELDS_NAMED).map((path) => labelOf(collection, path));
    const show = () => replace(changed({ version: number < newest.version && number, from: null }));
    return html`
      <li key=${number} class=${number === chosen ? "chosen" : ""}>
        <div class="row">
          <button class="link" aria-pressed=${number === chosen} onClick=${show}>Version ${number}</button>
          <${Badge} tone=${CHANGE_TONES[version.change]}>${version.change}<//>
          ${
            collection.family === "models" &&
            version.content &&
            version.state !== previous?.state &&
            html`
              <${State} name=${version.state} />
            `
          }
        </div>
        <small>${version.actor} · <${Time} at=${version.at} exact /></small>
        ${
          names.length > 0 &&
          html`
            <p>Changed ${names.join(", ")}${paths.length > names.length && " and more"}</p>
          `
        }
        ${
          version.note &&
          html`
            <blockquote>${version.note}</blockquote>
          `
        }
      </li>
    `;
  }
  return html`
    <${Card} title="History">
      <${Paged}
        inputs=${[newest.version]}
        load=${load}
        show=${(rows) => html`
          <ol class="versions">
            ${rows.map(entry)}
          </ol>
        `}
      />
    <//>
  `;
}

/** What `version` changed, or how it differs from the version `from`. */
export function Comparison({ collection, url, newest, version, from = version.version - 1 }) {
  const to = version.version;
  const found = useLoad(() => Promise.all([get(url, { version: from }), get(`${url}/diff`, { from, to })]), [from, to]);
  const field = {
    name: "from",
    label: "Compare with version",
    type: "number",
    value: from,
    min: 1,
    max: newest.version,
    required: true,
  };
  const actions = html`
    ${
      newest.version > 2 &&
      html`
        <${Form}
          key="${from} ${to}"
          layout="inline"
          tone=""
          submit="Compare"
          fields=${[field]}
          onSubmit=${(values) => replace(changed(values))}
        />
      `
    }
    <a class="button" href=${collection.address({ view: "changes", commit: version.transaction_id })}>See its commit</a>
  `;
  return html`
    <${Card}
      title=${from === to - 1 ? `What version ${to} changed` : `From version ${from} to ${to}`}
      actions=${actions}
    >
      <${Loaded} from=${found}>
        ${([before, { data }]) => html`
          <${FieldChanges}
            fields=${data}
            state=${collection.family === "models" && { old: before.state, new: version.state }}
            label=${(path) => labelOf(collection, path)}
            headings=${[`Version ${from}`, `Version ${to}`]}
          />
        `}
      <//>
    <//>
  `;
}
