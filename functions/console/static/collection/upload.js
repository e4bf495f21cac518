// Importing a spreadsheet: a dry run first, with its doubts and questions, and then the same request for real.

import { datasetUrl } from "../families/datasets.js";
import { call, noted } from "../lib/api.js";
import { Alert, Loaded, count } from "../lib/display.js";
import { Field, Form, write } from "../lib/forms.js";
import { Icon } from "../lib/icons.js";
import { openDialog } from "../lib/overlays.js";
import { html, useEvent, useLoad, useRef, useState } from "../lib/ui.js";
import { DiffTable } from "./diff.js";
import { deedOf, sizeOf } from "./moments.js";
import { offerUndo } from "./reversal.js";

const MOST_BYTES = 4 * 1024 * 1024; // what fits in a Lambda event, once it is base64
const ENDINGS = ".csv,.tsv,.txt,.xlsx,.xls,.ods,.geojson,.json,.jsonl,.parquet";
const QUESTIONS = {
  key: "Match existing records by",
  encoding: "Text encoding",
  sheet: "Sheet",
  label: "Column that holds the label",
};

const preview = (collection, file) =>
  file &&
  openDialog(
    `Import ${file.name}`,
    (close) => html`
      <${Preview} ...${{ collection, file, close }} />
    `,
    "wide",
  );

export function ImportButton({ collection }) {
  const input = useRef(null);
  function pick({ target }) {
    preview(collection, target.files[0]);
    target.value = ""; // so that a mended file of the same name counts as a change
  }
  return html`
    <button onClick=${() => input.current.click()}>
      <${Icon} name="upload" />
      Import
    </button>
    <input ref=${input} type="file" hidden accept=${ENDINGS} onChange=${pick} />
  `;
}

/** Takes a file that is dropped anywhere on the page. */
export function DropTarget({ collection }) {
  const [over, setOver] = useState(false);
  function drag(event) {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    setOver(event.type === "dragover");
    if (event.type === "drop") preview(collection, event.dataTransfer.files[0]);
  }
  for (const name of ["dragover", "dragleave", "drop"]) useEvent(name, drag);
  return (
    over &&
    html`
      <div class="drop">Drop it to see what would change. Nothing is written yet.</div>
    `
  );
}

function Preview({ collection, file, close }) {
  const [options, setOptions] = useState({});
  const [verdicts, setVerdicts] = useState({});
  // A question or a doubt stays on offer after it is answered, even if the answer leads to a fault.
  const { current: seen } = useRef({ choices: {}, doubts: new Map() });
  const judged = (verdict) =>
    Object.keys(verdicts)
      .filter((check) => verdicts[check] === verdict)
      .join();
  const submit = (dryRun) =>
    call("POST", `${datasetUrl(collection)}/import`, {
      body: file,
      query: {
        ...options,
        deleteMissing: options.key && options.deleteMissing,
        accept: judged("accept"),
        skip: judged("skip"),
        dryRun,
        filename: file.name,
      },
      headers: { "Content-Type": "application/octet-stream", ...noted(`Import ${file.name}`) },
    });
  function note({ columns, option, choices, doubts = [] }) {
    if (columns?.length) seen.choices.key = columns;
    if (option in QUESTIONS && choices?.length) seen.choices[option] = choices;
    for (const check of seen.doubts.keys()) if (verdicts[check] !== "skip") seen.doubts.delete(check);
    for (const [check, same] of Map.groupBy(doubts, (doubt) => doubt.check)) seen.doubts.set(check, same);
  }
  async function rehearse(signal) {
    if (file.size > MOST_BYTES) return { fault: "This file is larger than 4 MB. Use the everstate import command." };
    const found = await submit(true).then(
      (plan) => ({ ...plan, isReady: true }),
      (error) => {
        if (error.status !== 400) throw error;
        return { ...error.details, fault: faultOf(error) };
      },
    );
    if (!signal.aborted) note(found);
    return found;
  }
  const outcome = useLoad(rehearse, [options, verdicts]);
  const shown = outcome.data ?? outcome.previous;
  const set = (changes) => setOptions({ ...options, ...changes });
  const apply = () =>
    write(async () => {
      const done = await submit(false);
      close();
      offerUndo(collection, `Imported ${file.name}. ${deedOf(done)}.`, done.transactionId);
    });
  const question = ([name, choices]) => html`
    <${Field}
      key=${name}
      label=${QUESTIONS[name]}
      value=${options[name] ?? ""}
      options=${[["", name === "key" ? "__id, if there is one" : "Choose…"], ...choices]}
      onChange=${({ target }) => set({ [name]: target.value })}
    />
  `;
  const isReady = outcome.data?.isReady && (sizeOf(shown) > 0 || shown.newProperties.length > 0);
  return html`
    <p class="muted">Nothing is written until you import it, and then it is one commit that can be undone.</p>
    <div class="filters">
      ${Object.entries(seen.choices).map(question)}
      ${
        options.key &&
        html`
          <${Field}
            type="checkbox"
            label="Delete the records that the file leaves out"
            value=${options.deleteMissing}
            onChange=${({ target }) => set({ deleteMissing: target.checked })}
          />
        `
      }
    </div>
    ${
      shown?.suggestedKey &&
      !options.key &&
      html`
        <div class="banner info">
          <span>The column <strong>${shown.suggestedKey}</strong> looks like a key to the existing records.</span>
          <button class="small" onClick=${() => set({ key: shown.suggestedKey })}>
            Match by ${shown.suggestedKey}
          </button>
        </div>
      `
    }
    ${[...seen.doubts].map(
      ([check, doubts]) => html`
        <${Doubt}
          key=${check}
          doubts=${doubts}
          verdict=${verdicts[check]}
          decide=${(verdict) => setVerdicts({ ...verdicts, [check]: verdict })}
        />
      `,
    )}
    <${Loaded} from=${shown ? { data: shown } : outcome}>
      ${(plan) => html`
        <${Plan} collection=${collection} ...${plan} />
      `}
    <//>
    <${Form} submit="Import" ready=${!!isReady} onSubmit=${apply}>
      <button type="button" onClick=${close}>Cancel</button>
    <//>
  `;
}

/** The lines of a refusal that are not doubts, since those are shown with their choices. */
function faultOf({ message, details: { doubts = [] } = {} }) {
  const isDoubt = (line) => doubts.some((doubt) => line.startsWith(doubt.message));
  return message
    .split("\n")
    .filter((line) => !isDoubt(line))
    .join("\n");
}

function Doubt({ doubts, verdict, decide }) {
  const [{ check, skippable }] = doubts;
  const option = (value, label) => html`
    <label>
      <input type="radio" name=${check} checked=${verdict === value} onChange=${() => decide(value)} />
      ${label}
    </label>
  `;
  return html`
    <fieldset class="notice warn">
      <legend>A doubt: ${check.replaceAll("-", " ")}</legend>
      ${doubts.map(
        ({ message }) => html`
          <p>${message.replace("--key", "Matching by")}</p>
        `,
      )}
      <div class="choices row">
        ${skippable && option("skip", "Leave those rows out")}${option("accept", "Import it as it is")}
      </div>
    </fieldset>
  `;
}

function Plan({ collection, fault, isReady, sample = [], notes = [], newProperties = [], ...counts }) {
  const rows = sample.map(({ change, label, fields }, index) => ({
    id: index,
    change,
    title: label,
    cells: new Map(
      fields.map(({ path, old, new: now }) => [path === "label" ? "/label" : `/data/${path}`, { old, now }]),
    ),
  }));
  const figures = [
    ["to create", counts.created],
    ["to update", counts.updated],
    ["to delete", counts.deleted],
    ["unchanged", counts.unchanged],
  ];
  return html`
    ${
      fault &&
      html`
        <${Alert}>${fault}<//>
      `
    }
    ${
      isReady &&
      html`
        <p class="figures" role="status">
          ${figures.map(([label, number]) => html`<span><strong>${count(number)}</strong> ${label} </span>`)}
        </p>
      `
    }
    ${
      newProperties.length > 0 &&
      html`
        <p>New properties: ${newProperties.join(", ")}</p>
      `
    }
    ${
      rows.length > 0 &&
      html`
        <${DiffTable} collection=${collection} rows=${rows} linked=${false} />
      `
    }
    ${
      isReady &&
      sizeOf(counts) > rows.length &&
      html`
        <small>These are ${rows.length} of the ${count(sizeOf(counts))} changes.</small>
      `
    }
    ${notes.map(
      (note) => html`
        <small>${note}</small>
      `,
    )}
  `;
}
