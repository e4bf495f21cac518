// The past of one part of a collection's rules: who changed it and how, and putting a version back.

import { call, gather, get } from "../lib/api.js";
import { Badge, Card, Loaded, Time, counted } from "../lib/display.js";
import { FormButton } from "../lib/forms.js";
import { stepsOf } from "../lib/json.js";
import { announce, html, useLoad, useState } from "../lib/ui.js";
import { FieldChanges } from "./diff.js";

const MOST_VERSIONS = 100;

/** Warns of the records that a change of workflows has left in states that are gone. */
export function tellStranded({ stranded = {} }, done) {
  const told = Object.entries(stranded).map(([state, total]) => `${counted(total, "record")} in ${state}`);
  if (told.length) announce(`${done}. No workflow has the state of ${told.join(", ")}.`, "warn");
  else announce(done);
}

export function RuleHistory({ collection, part, title }) {
  const found = useLoad(async () => {
    const all = await gather(`${collection.url}/rules`, {}, { most: MOST_VERSIONS });
    const spelt = (version) => JSON.stringify(version?.rules[part] ?? []);
    return all.filter((version, index) => spelt(version) !== spelt(all[index + 1]));
  });
  const [chosen, setChosen] = useState(null);
  const revert = async ({ version }) =>
    tellStranded(await call("POST", `${collection.url}/rules/revert`, { json: { version, only: [part] } }), "Put back");
  const entry = (version, index) => html`
    <li key=${version.version} class=${version.version === chosen ? "chosen" : ""}>
      <div class="row">
        <button
          class="link"
          aria-expanded=${version.version === chosen}
          onClick=${() => setChosen(version.version === chosen ? null : version.version)}
        >
          Version ${version.version}
        </button>
        ${
          !index &&
          html`
            <${Badge} tone="good">in force<//>
          `
        }
        <small>${version.actor} · <${Time} at=${version.at} exact /></small>
        ${
          index > 0 &&
          collection.writable &&
          html`
            <${FormButton}
              label="Put back"
              tone="small"
              title="Put back the ${part} of version ${version.version}?"
              about="It becomes a new version. No record is changed."
              submit="Put back"
              onSubmit=${() => revert(version)}
            />
          `
        }
      </div>
      ${
        version.note &&
        html`
          <blockquote>${version.note}</blockquote>
        `
      }
      ${
        version.version === chosen &&
        html`
          <${RuleChanges} collection=${collection} part=${part} to=${chosen} />
        `
      }
    </li>
  `;
  return html`
    <${Card} title=${title}>
      <${Loaded} from=${found}>
        ${(versions) =>
          versions.length
            ? html`
                <ol class="versions">
                  ${versions.map(entry)}
                </ol>
              `
            : html`
                <p class="muted">There has been no change yet.</p>
              `}
      <//>
    <//>
  `;
}

const RuleChanges = ({ collection, part, to }) => html`
  <${Loaded} from=${useLoad(() => get(`${collection.url}/rules/diff`, { to }))}>
    ${({ data }) => html`
      <${FieldChanges}
        whole
        fields=${data.filter(({ path }) => stepsOf(path)[0] === part)}
        label=${(path) => stepsOf(path).slice(1).join(" › ") || part}
      />
    `}
  <//>
`;
