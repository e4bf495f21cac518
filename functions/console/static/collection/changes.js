// The Changes tab: the commits, and beside them one commit or two moments as a diff.

import { go } from "../lib/address.js";
import { gather, path } from "../lib/api.js";
import { Empty, Id, Loaded, Time } from "../lib/display.js";
import { Form } from "../lib/forms.js";
import { Icon } from "../lib/icons.js";
import { Popover } from "../lib/overlays.js";
import { PAGE_SIZE, Paged } from "../lib/paged.js";
import { announce, html, useState } from "../lib/ui.js";
import { DiffTable, readDiff } from "./diff.js";
import { Tally, asLocalInput, deedOf, headline, pastMoment, sizeOf, timeOf, useCommits } from "./moments.js";
import { previewRewind, previewUndo } from "./reversal.js";

// `everstate import` writes in batches, which share a note that no other commit has.
const IMPORT = "import of ";

async function undoImport(collection, { actor, note }) {
  try {
    const all = await gather(`${collection.url}/commits`);
    const batches = all.filter((commit) => commit.actor === actor && commit.note === note);
    previewUndo(collection, batches.at(-1).transaction_id, batches[0].transaction_id);
  } catch (error) {
    announce(error.message, "bad");
  }
}

export default function Changes({ collection, query }) {
  const { found, more } = useCommits(collection, PAGE_SIZE);
  return html`
    <${Loaded} from=${found}>
      ${(commits) =>
        commits.length
          ? html`
              <${Browser} ...${{ collection, query, commits, more }} />
            `
          : html`
              <${Empty} icon="clock" title="Nothing has changed yet">
                Every write will be listed here, and can be undone.
              <//>
            `}
    <//>
  `;
}

function Browser({ collection, query, commits, more }) {
  const [from, to] = [query.get("from"), query.get("to")];
  const chosen = from ? null : (query.get("commit") ?? commits[0].transaction_id);
  // From the newest commit to now nothing has changed, so the form starts one earlier.
  const start = from ?? query.get("commit") ?? (commits[1] ?? commits[0]).transaction_id;
  const entry = (commit) => html`
    <li key=${commit.transaction_id}>
      <a
        href=${collection.address({ view: "changes", commit: commit.transaction_id })}
        aria-current=${commit.transaction_id === chosen ? "true" : null}
      >
        <span><strong>${headline(commit)}</strong><${Tally} of=${commit} /></span>
        <small>${commit.actor} · <${Time} at=${commit.at} exact /></small>
      </a>
    </li>
  `;
  return html`
    <div class="split">
      <section class="log" aria-label="Commits">
        <header>
          <h2>Commits</h2>
          <${Popover} label="Compare two moments" tone="small">
            ${(close) => html`
              <${SpanForm} ...${{ collection, commits, close }} from=${start} to=${to} />
            `}
          <//>
        </header>
        <ol>
          ${commits.map(entry)}
        </ol>
        ${
          more &&
          html`
            <button class="quiet" onClick=${more}>Show earlier commits</button>
          `
        }
      </section>
      <section class="card" aria-label="Difference">
        ${
          from
            ? html`
                <${Span} ...${{ collection, from, to }} />
              `
            : html`
                <${Commit}
                  collection=${collection}
                  id=${chosen}
                  commit=${commits.find((each) => each.transaction_id === chosen)}
                />
              `
        }
      </section>
    </div>
  `;
}

function SpanForm({ collection, commits, from, to, close }) {
  const isListed = (moment) => !moment || commits.some((commit) => commit.transaction_id === moment);
  const [byTime, setByTime] = useState(![from, to].every(isListed));
  const options = commits.map((commit) => [
    commit.transaction_id,
    `${new Date(commit.at).toLocaleString()} · ${headline(commit).slice(0, 40)}`,
  ]);
  const time = { type: "datetime-local", step: 1 };
  const fields = byTime
    ? [
        { ...time, name: "from", label: "From", required: true, value: asLocalInput(timeOf(from) ?? Date.now()) },
        { ...time, name: "to", label: "To", value: to && asLocalInput(timeOf(to)), hint: "Leave it empty for now." },
      ]
    : [
        { name: "from", label: "From just after", value: from, options },
        { name: "to", label: "To", value: to ?? "", options: [["", "Now"], ...options] },
      ];
  function compare(values) {
    const [from, to] = [values.from, values.to].map((each) => (byTime && each ? pastMoment(each) : each));
    close();
    go(collection.address({ view: "changes", from, to }));
  }
  return html`
    <${Form} key=${byTime} fields=${fields} submit="Compare" onSubmit=${compare}>
      <button type="button" class="quiet" onClick=${() => setByTime(!byTime)}>
        ${byTime ? "By commit" : "By time"}
      </button>
    <//>
  `;
}

const Commit = ({ collection, id, commit }) => html`
  <header>
    <div>
      <h2>${commit ? headline(commit) : "An earlier commit"}</h2>
      <small>${commit && `${commit.actor} · `}<${Time} at=${timeOf(id)} exact /> · <${Id} id=${id} /></small>
    </div>
    <div class="row">
      <a class="button" href=${collection.address({ at: id })}>View as of then</a>
      ${
        collection.writable &&
        commit?.note?.startsWith(IMPORT) &&
        html`<button onClick=${() => undoImport(collection, commit)}>Undo the whole import</button>`
      }
      ${
        collection.writable &&
        html`
          <button onClick=${() => previewUndo(collection, id)}>
            <${Icon} name="undo" />
            Undo
          </button>
        `
      }
    </div>
  </header>
  <${Diff} collection=${collection} route=${path`commits/${id}`} at=${id} counts=${!commit || !!commit.note} />
`;

const Span = ({ collection, from, to }) => html`
  <header>
    <h2>From <${Time} at=${timeOf(from)} exact /> to ${
      to
        ? html`
            <${Time} at=${timeOf(to)} exact />
          `
        : "now"
    }</h2>
    ${
      !to &&
      collection.writable &&
      html`
        <button onClick=${() => previewRewind(collection, from)}>
          <${Icon} name="undo" />
          Rewind
        </button>
      `
    }
  </header>
  <${Diff} collection=${collection} route="diff" span=${{ from, to }} at=${to} />
`;

function Diff({ collection, route, span, at, counts = true }) {
  async function load(cursor, signal) {
    const page = await readDiff(collection, route, { ...span, cursor, limit: PAGE_SIZE }, at, signal);
    return { ...page, next: page.next_cursor, total: sizeOf(page) };
  }
  return html`
    <${Paged}
      inputs=${[route, span]}
      load=${load}
      show=${(rows, page) => html`
        ${
          counts &&
          html`
            <p class="muted">${deedOf(page)}.</p>
          `
        }
        <${DiffTable} ...${{ collection, rows }} />
      `}
      empty=${html`
        <${Empty} title="No difference">What was changed and changed back does not count.<//>
      `}
    />
  `;
}
