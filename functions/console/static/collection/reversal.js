// Undo and rewind. Each is a dry run first, shown with its conflicts, and then the same request for real.

import { changed, here, replace } from "../lib/address.js";
import { call, path } from "../lib/api.js";
import { Loaded, Table, count, counted, exactly } from "../lib/display.js";
import { Form, write } from "../lib/forms.js";
import { openDialog } from "../lib/overlays.js";
import { announce, html, useLoad, useState } from "../lib/ui.js";
import { DiffTable, readDiff, reversed } from "./diff.js";
import { labelOf } from "./fields.js";
import { deedOf, sizeOf, timeOf } from "./moments.js";

const PREVIEWED = 8;
const CONFLICTS_SHOWN = 20;
const CHOICES = {
  refuse: "Change nothing",
  skip: "Leave those as they are, and do the rest",
  overwrite: "Overwrite the later edits, where today's rules allow it",
};

/** Says what was done, with an Undo button. `through` ends a run of commits that have one actor and one note. */
export const offerUndo = (collection, text, transaction, through) =>
  announce(text, "good", transaction && ["Undo", () => previewUndo(collection, transaction, through)]);

export function previewUndo(collection, transaction, through) {
  const route = path`commits/${transaction}`;
  preview(collection, {
    verb: "Undo",
    title: through ? "Undo these commits?" : "Undo this commit?",
    about: "Only its own changes are taken back. Later edits to other fields stay.",
    request: [`${route}/undo`, { through }],
    diff: [route, {}, transaction],
  });
}

export const previewRewind = (collection, at) =>
  preview(collection, {
    verb: "Rewind",
    title: `Rewind ${collection.title} to ${exactly(timeOf(at))}?`,
    about: "Every record becomes what it was then, whatever the table is filtered by.",
    request: ["rewind", { at }],
    diff: ["diff", { from: at }, null],
  });

const preview = (collection, plan) =>
  openDialog(
    plan.title,
    (close) => html`
      <${Preview} ...${{ collection, close }} ...${plan} />
    `,
    "wide",
  );

function Preview({ collection, close, verb, about, request: [route, body], diff: [diffRoute, span, at] }) {
  const [choice, setChoice] = useState("refuse");
  const send = (dry_run) =>
    call("POST", `${collection.url}/${route}`, { json: { ...body, dry_run, on_conflict: choice } });
  const trial = useLoad(() => send(true), [choice]);
  const sample = useLoad((signal) => readDiff(collection, diffRoute, { ...span, limit: PREVIEWED }, at, signal));
  const outcome = trial.data ?? trial.previous;
  const [conflicts, setConflicts] = useState(null); // as first found, since overwriting makes them go away
  if (outcome?.total_conflicts && !conflicts) setConflicts(outcome);
  const apply = () =>
    write(async () => {
      const done = await send(false);
      close();
      offerUndo(collection, `${verb} done. ${deedOf(done)}.`, done.transaction_id);
      if (here().query.has("at")) replace(changed({ at: null }));
    });
  const isReady = trial.data && !outcome.refused && sizeOf(outcome) > 0;
  const rows = sample.data?.rows ?? [];
  const told = conflicts && (outcome.total_conflicts ? outcome : conflicts);
  return html`
    <p class="muted">${about} It is one new commit, which can be undone in its turn.</p>
    <${Loaded} from=${outcome ? { data: outcome } : trial}>
      ${() => html`
        <p role="status"><strong>${forecast(outcome)}</strong></p>
        ${
          rows.length > 0 &&
          (conflicts || sizeOf(outcome) > 0) &&
          html`
            <${DiffTable} collection=${collection} rows=${reversed(rows)} linked=${false} />
          `
        }
        ${
          sample.data?.next_cursor &&
          html`
            <small>These are the first ${PREVIEWED}.</small>
          `
        }
        ${
          told &&
          html`
            <${Conflicts} ...${{ collection, rows, choice, setChoice }} outcome=${told} />
          `
        }
      `}
    <//>
    <${Form} submit=${verb} ready=${!!isReady} onSubmit=${apply}>
      <button type="button" onClick=${close}>Cancel</button>
    <//>
  `;
}

function forecast({ refused, created, updated, deleted }) {
  if (refused) return "Conflicts stand in the way. Choose what to do about them.";
  const deeds = [
    ["bring back", created],
    ["change", updated],
    ["delete", deleted],
  ].filter(([, number]) => number);
  if (!deeds.length) return "There is nothing to take back.";
  const told = deeds.map(([deed, number]) => `${deed} ${counted(number, "record")}`);
  return `This will ${new Intl.ListFormat("en").format(told)}.`;
}

function Conflicts({ collection, rows, outcome: { conflicts, total_conflicts: total }, choice, setChoice }) {
  const title = (id) => rows.find((row) => row.id === id)?.title ?? collection.titleOf({ id });
  const option = ([name, label]) => html`
    <label>
      <input type="radio" name="conflicts" checked=${name === choice} onChange=${() => setChoice(name)} />
      ${label}
    </label>
  `;
  return html`
    <fieldset class="notice warn">
      <legend>${counted(total, "conflict")}</legend>
      <${Table}
        rows=${conflicts.slice(0, CONFLICTS_SHOWN)}
        columns=${[
          [
            "Record",
            ({ entity_id: id }) => html`
              <a href=${collection.addressOf(id)} target="_blank">${title(id)}</a>
            `,
          ],
          ["Field", ({ path }) => labelOf(collection, path)],
          ["Why", ({ reason }) => reason],
        ]}
      />
      ${
        total > CONFLICTS_SHOWN &&
        html`
          <small>And ${count(total - CONFLICTS_SHOWN)} more.</small>
        `
      }
      <div class="choices">${Object.entries(CHOICES).map(option)}</div>
    </fieldset>
  `;
}
