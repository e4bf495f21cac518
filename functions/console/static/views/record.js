// One record of any collection: its fields now or in any version, and what can be done to it.

import { askToDelete, restoreAll } from "../collection/bulk.js";
import { lastSeen, open } from "../collection/catalog.js";
import { clipped, isBlank, labelOf } from "../collection/fields.js";
import { Comparison, Versions } from "../collection/versions.js";
import { put, transitionsOf } from "../families/models.js";
import { changed, go, replace } from "../lib/address.js";
import { call, get, noted, otherwise, path } from "../lib/api.js";
import { Card, Empty, Loaded, Page, State, Time } from "../lib/display.js";
import { Action, FormButton } from "../lib/forms.js";
import { isContainer, leaves, plain, pretty } from "../lib/json.js";
import { html, useLoad } from "../lib/ui.js";
import { gated } from "../parts/assets.js";
import { OthersAsset, Sharing } from "../parts/sharing.js";

const LONGEST_VALUE = 5000;
const MOST_FIELDS = 500;
const NOTE = { name: "\0note", label: "Why (optional)", maxlength: 200, hint: "Kept in the history with this change." };

/** `version` is the one that was asked for. `shown` is the same, unless that is a deletion and has no content. */
async function read(url, number) {
  const newest = await get(url).catch(otherwise(null, 400, 403, 404, 422));
  if (!newest) return null;
  const version = number && Number(number) !== newest.version ? await get(url, { version: number }) : newest;
  return {
    newest,
    version,
    shown: version.content === null ? await get(url, { version: version.version - 1 }) : version,
  };
}

function Fields({ collection, id, shown }) {
  const order = collection.fields.map((field) => field.path);
  const rank = ([path]) => (order.includes(path) ? order.indexOf(path) : order.length);
  const all = leaves(shown.content).filter(([path]) => path && !(collection.project && path === "/data"));
  const spelt = (value) =>
    isBlank(value)
      ? html`
          <em>empty</em>
        `
      : isContainer(value)
        ? html`
            <code>${clipped(pretty(value), LONGEST_VALUE)}</code>
          `
        : clipped(plain(value), LONGEST_VALUE);
  const row = (name, value) => html`
    <div>
      <dt>${name}</dt>
      <dd>${value}</dd>
    </div>
  `;
  return html`
    <dl class="fields">
      ${all
        .sort((one, other) => rank(one) - rank(other))
        .slice(0, MOST_FIELDS)
        .map(([path, value]) => row(labelOf(collection, path), spelt(value)))}
      ${all.length > MOST_FIELDS && row("…", `${all.length - MOST_FIELDS} more fields`)}
      ${row(
        "Id",
        html`
          <code>${id}</code>
        `,
      )}
    </dl>
  `;
}

function Transitions({ collection, record }) {
  const { data: names } = useLoad(() => transitionsOf(collection, record), [record.version]);
  const fire = (name) => html`
    <${Action}
      key=${name}
      label=${name}
      tone="primary"
      done="Done: ${name}"
      run=${() => put(record, record.content, {}, name)}
    />
  `;
  return html`
    <div class="row" role="group" aria-label="Transitions">
      <${State} name=${record.state} />
      ${
        names &&
        (names.length
          ? [
              html`
                <span class="muted">→</span>
              `,
              names.map(fire),
            ]
          : html`
              <span class="muted">No transition to make</span>
            `)
      }
    </div>
  `;
}

function Editing({ collection, record }) {
  const { form, update } = collection.traits;
  const noting =
    (save) =>
    ({ [NOTE.name]: note, ...all }, { [NOTE.name]: _, ...edited }) =>
      save(all, edited, noted(note));
  const save = (_, edited, headers) => Object.keys(edited).length && update(collection, record, edited, headers);
  const asJson = [{ name: "data", label: "Content", type: "json", value: record.content, rows: 16 }, NOTE];
  return html`
    <${FormButton}
      label="Edit"
      title="Edit the record"
      done="Saved"
      fields=${[...form(collection, record.content), NOTE]}
      onSubmit=${noting(save)}
    />
    ${
      collection.family === "models" &&
      html`
        <${FormButton}
          label="Edit as JSON"
          done="Saved"
          fields=${asJson}
          onSubmit=${noting(({ data }, _, headers) => put(record, data, headers))}
        />
      `
    }
    <button
      class="danger"
      onClick=${() =>
        askToDelete(
          collection,
          1,
          () => [record],
          () => go(lastSeen(collection)),
        )}
    >
      Delete
    </button>
  `;
}

function Banner({ collection, id, url, newest, version }) {
  const number = version.version;
  if (version === newest)
    return html`
      <div class="banner bad" role="status">
        <span><strong>This record was deleted</strong> by ${newest.actor}, <${Time} at=${newest.at} exact /></span>
        ${
          collection.writable &&
          html`
            <${Action} label="Restore" tone="small primary" run=${() => restoreAll(collection, [{ id }])} />
          `
        }
      </div>
    `;
  async function revert() {
    await call("POST", `${url}/revert`, { json: { version: number } });
    replace(changed({ version: null, from: null }));
  }
  return html`
    <div class="banner warn" role="status">
      <span>
        <strong>You are looking at the past:</strong>
        ${` version ${number} of ${newest.version}, `}
        <${Time} at=${version.at} exact />
      </span>
      <div class="row">
        ${
          collection.writable &&
          version.content !== null &&
          html`
            <${FormButton}
              label="Revert to this"
              title="Revert to version ${number}?"
              tone="small"
              submit="Revert"
              about="Its content is written as a new version. Nothing is lost."
              done="Reverted to version ${number}"
              onSubmit=${revert}
            />
          `
        }
        <a class="button small primary" href=${changed({ version: null, from: null })}>Back to now</a>
      </div>
    </div>
  `;
}

function Record({ collection, id, url, query, newest, version, shown }) {
  const record = { ...shown, id };
  const isCurrent = shown === newest;
  const hasWorkflow = collection.family === "models";
  return html`
    <${Page}
      title=${collection.titleOf(record)}
      trail=${[[collection.title, lastSeen(collection)]]}
      actions=${
        isCurrent &&
        collection.writable &&
        html`
          <${Editing} collection=${collection} record=${record} />
        `
      }
    >
      ${
        !isCurrent &&
        html`
          <${Banner} ...${{ collection, id, url, newest, version }} />
        `
      }
      <div class="record">
        <div class="stack">
          <${Card}
            title="Fields"
            actions=${
              hasWorkflow &&
              (isCurrent
                ? html`
                    <${Transitions} collection=${collection} record=${record} />
                  `
                : html`
                    <${State} name=${shown.state} />
                  `)
            }
          >
            <${Fields} collection=${collection} id=${id} shown=${shown} />
          <//>
          ${
            newest.version > 1 &&
            (version.version > 1 || query.has("from")) &&
            html`
              <${Comparison}
                ...${{ collection, url, newest, version }}
                from=${Number(query.get("from")) || undefined}
              />
            `
          }
          ${
            collection.family === "assets" &&
            html`
              <${Sharing} id=${id} asset=${newest.content} />
            `
          }
        </div>
        <${Versions} ...${{ collection, url, newest }} chosen=${version.version} />
      </div>
    <//>
  `;
}

const Missing = ({ collection }) => html`
  <${Page} title="No such record" trail=${[[collection.title, collection.address()]]}>
    <${Card}>
      <${Empty} icon="search" title="There is nothing to show">It has been erased, or is not yours to see.<//>
    <//>
  <//>
`;

export default gated(({ me, query, id, ...steps }) => {
  const [url, owner, number] = [path`/api/v1/history/entities/${id}`, query.get("owner"), query.get("version")];
  const opened = useLoad((signal) => open({ ...steps, owner }, me, signal), [owner]);
  const found = useLoad(() => read(url, number), [number]);
  const page = (collection, versions) =>
    versions
      ? html`
          <${Record} ...${{ collection, id, url, query }} ...${versions} />
        `
      : html`
          <${collection.family === "assets" ? OthersAsset : Missing} collection=${collection} id=${id} />
        `;
  return html`
    <${Loaded} from=${opened}>
      ${(collection) => html`
        <${Loaded} from=${found.previous ? { data: found.previous } : found}>
          ${(versions) => page(collection, versions)}
        <//>
      `}
    <//>
  `;
});
