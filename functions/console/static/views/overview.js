import { catalog } from "../collection/catalog.js";
import { askForDataset } from "../families/datasets.js";
import { askForModel } from "../families/models.js";
import { get, otherwise } from "../lib/api.js";
import { Card, Empty, Loaded, Page, Table, colourOf, count } from "../lib/display.js";
import { Icon } from "../lib/icons.js";
import { html, useLoad } from "../lib/ui.js";
import { Activity, DAYS } from "../parts/activity.js";
import { auditColumns } from "../parts/audit.js";

const EVERY_SECONDS = 10;
const ORDER = ["models", "datasets", "entities", "items", "assets"];

async function load() {
  const [all, states] = await Promise.all([catalog(), get("/api/entity/stats/states").catch(otherwise([], 403))]);
  const shown = ORDER.flatMap((family) => all.filter((each) => each.family === family && !each.isOthers));
  const statesOf = ({ name, model_version }) =>
    states.filter((row) => row.modelName === name && row.modelVersion === model_version);
  return { all, shown: shown.map((each) => ({ ...each, states: statesOf(each) })) };
}

const Tile = ({ collection: { address, family, title, total, states, traits, model_version } }) => html`
  <a class="card tile ${family}" href=${address()}>
    <span>
      <${Icon} name=${family} />
      <span>${title}</span>
    </span>
    <strong>${count(total)}</strong>
    <small>${traits.kind}${model_version !== undefined && `, version ${model_version}`}</small>
    <div class="share">
      ${states.map(
        (row) => html`
          <span
            title="${row.state}: ${count(row.count)}"
            style=${{ flexGrow: row.count, background: colourOf(row.state) }}
          />
        `,
      )}
    </div>
  </a>
`;

function Lately({ collections }) {
  const found = useLoad(
    () => Promise.all([get("/api/v1/history/stats", { days: DAYS }), get("/api/v1/history/audit", { limit: 8 })]),
    [],
    EVERY_SECONDS,
  );
  const quiet = html`
    <${Empty} icon="clock" title="Nothing has happened yet">
      On your own machine, “everstate demo” adds an example of everything.
    <//>
  `;
  return html`
    <${Loaded} from=${found}>
      ${([{ activity }, { data: latest }]) => html`
        <${Card}
          title="Latest changes"
          actions=${html`
            <a href="#/audit">Whole audit log</a>
          `}
        >
          ${
            latest.length
              ? html`
                  <${Table} columns=${auditColumns(collections)} rows=${latest} />
                `
              : quiet
          }
        <//>
        ${
          latest.length > 0 &&
          html`
            <${Card} title="Changes per day"><${Activity} activity=${activity} /><//>
          `
        }
      `}
    <//>
  `;
}

export default function Overview({ me }) {
  const actions = html`
    <button onClick=${askForModel}>
      <${Icon} name="plus" />
      New model
    </button>
    <button onClick=${() => askForDataset(me)}>
      <${Icon} name="plus" />
      New dataset
    </button>
  `;
  return html`
    <${Page} title="Overview" about="Every collection that you can read." actions=${actions}>
      <${Loaded} from=${useLoad(load)}>
        ${({ all, shown }) => html`
          <div class="tiles">
            ${shown.map(
              (collection) => html`
                <${Tile} key=${collection.id} collection=${collection} />
              `,
            )}
          </div>
          ${
            me.admin &&
            html`
              <${Lately} collections=${all} />
            `
          }
        `}
      <//>
    <//>
  `;
}
