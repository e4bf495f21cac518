// The Workflow tab: each of a model's workflows with live counts, and their history.

import { modelPath } from "../families/models.js";
import { go } from "../lib/address.js";
import { call, get } from "../lib/api.js";
import { Card } from "../lib/display.js";
import { FormButton } from "../lib/forms.js";
import { html, useLoad } from "../lib/ui.js";
import { Workflow } from "../parts/diagram.js";
import { quoted } from "./clauses.js";
import { STATE } from "./fields.js";
import { RuleHistory, tellStranded } from "./rules.js";

const COUNT_EVERY_SECONDS = 5;

// What a model follows until it imports one. The API does not export it.
const DEFAULT_WORKFLOW = {
  name: "default",
  initialState: "NONE",
  states: {
    NONE: { transitions: [{ name: "NEW", next: "CREATED", manual: false }] },
    CREATED: {
      transitions: [
        { name: "UPDATE", next: "CREATED", manual: true },
        { name: "DELETE", next: "DELETED", manual: true },
      ],
    },
    DELETED: {},
  },
};

export default function Workflows({ collection }) {
  const model = modelPath(collection);
  const workflows = collection.rules.workflows.length ? collection.rules.workflows : [DEFAULT_WORKFLOW];
  const { data: stats } = useLoad(() => get(`/api/entity/stats/states/${model}`), [], COUNT_EVERY_SECONDS);
  const replace = async (values) =>
    tellStranded(
      await call("POST", `/api/model/${model}/workflow/import`, { json: { importMode: "REPLACE", ...values } }),
      "Saved",
    );
  const fields = [{ name: "workflows", label: "Workflows", type: "json", value: workflows, rows: 20 }];
  const edit = html`
    <${FormButton} label="Edit workflows" size="wide" fields=${fields} onSubmit=${replace} />
  `;
  const diagram = (workflow, _, all) => html`
    ${
      (all.length > 1 || workflow.active === false) &&
      html`
        <h3>${workflow.name}${workflow.active === false && " (inactive)"}</h3>
      `
    }
    <${Workflow}
      workflow=${workflow}
      counts=${stats && new Map(stats.map((row) => [row.state, row.count]))}
      onChoose=${(state) => go(collection.address({ filter: `${STATE} eq ${quoted(state)}` }))}
    />
  `;
  return html`
    <${Card} title="Workflow" actions=${edit}>
      ${workflows.map(diagram)}
      <small>Counts are live. Dashed transitions fire by themselves. Choose a state to see its records.</small>
    <//>
    <${RuleHistory} collection=${collection} part="workflows" title="History of the workflows" />
  `;
}
