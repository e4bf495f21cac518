// A project's datasets, who has which role in it, and its app users.

import { EXTENDED, askForDataset, datasets, manages } from "../families/datasets.js";
import { call, get, otherwise, path } from "../lib/api.js";
import { Badge, Card, Empty, Facts, Loaded, Page, Table, Time, count } from "../lib/display.js";
import { Confirm, FormButton } from "../lib/forms.js";
import { Icon } from "../lib/icons.js";
import { html, useLoad, useState } from "../lib/ui.js";

const ROLES = new Map([
  [6, ["viewer", "reads the datasets"]],
  [5, ["manager", "changes the datasets and gives roles"]],
  [8, ["formfill", "sees only that the project is there"]],
  [2, ["app-user", "sees only that the project is there"]],
]);

const Listed = ({ rows, columns, empty }) =>
  rows.length
    ? html`
        <${Table} rows=${rows} columns=${columns} />
      `
    : empty;

function Datasets({ me, project, url }) {
  // A role may show a project and none of its datasets.
  const found = useLoad(() => get(`${url}/datasets`, {}, EXTENDED).catch(otherwise([], 403)));
  const add = html`
    <button onClick=${() => askForDataset(me, project)}>
      <${Icon} name="plus" />
      New dataset
    </button>
  `;
  const columns = [
    [
      "Dataset",
      ({ name }) => html`
        <a href=${datasets.base({ project_id: project.id, name })}>${name}</a>
      `,
    ],
    ["Records", (dataset) => count(dataset.entities)],
    [
      "Created",
      (dataset) => html`
        <${Time} at=${dataset.createdAt} />
      `,
    ],
  ];
  return html`
    <${Card} title="Datasets" actions=${manages(project) && add}>
      <${Loaded} from=${found}>
        ${(rows) => html`
          <${Listed}
            rows=${rows}
            columns=${columns}
            empty=${html`
              <${Empty} title="No datasets to show" />
            `}
          />
        `}
      <//>
    <//>
  `;
}

function Roles({ url, assignments, people }) {
  const give = ({ role, actor }) => call("POST", url + path`/assignments/${role}/${actor}`);
  const who = people
    ? {
        options: people.map(({ id, displayName }) => [id, displayName]),
        hint: "People are listed once they have signed in.",
      }
    : { type: "number", required: true, hint: "Their actor id, which is on their own Projects page." };
  const fields = [
    { name: "actor", label: "Who", ...who },
    {
      name: "role",
      label: "Role",
      options: [...ROLES.values()].map(([name, meaning]) => [name, `${name}: ${meaning}`]),
    },
  ];
  const nameOf = (roleId) => ROLES.get(roleId)?.[0] ?? "admin";
  const remove = ({ actor, roleId }) => html`
    <${Confirm}
      label="Remove"
      tone="small danger"
      title="Take the role ${nameOf(roleId)} from ${actor.displayName}?"
      done="Removed"
      onSubmit=${() => call("DELETE", url + path`/assignments/${roleId}/${actor.id}`)}
    />
  `;
  return html`
    <${Card}
      title="Roles"
      actions=${html`
        <${FormButton} label="Give a role" icon="plus" submit="Give" done="Given" fields=${fields} onSubmit=${give} />
      `}
    >
      <${Listed}
        rows=${assignments}
        empty=${html`
          <${Empty} title="Nobody has a role here">Admins need none.<//>
        `}
        columns=${[
          ["Who", ({ actor }) => actor.displayName],
          [
            "Role",
            ({ roleId }) => html`
              <${Badge}>${nameOf(roleId)}<//>
            `,
          ],
          ["Meaning", ({ roleId }) => ROLES.get(roleId)?.[1]],
          ["Actions", remove],
        ]}
      />
    <//>
  `;
}

function AppUsers({ url, appUsers }) {
  const [fresh, setFresh] = useState(null);
  const create = async (json) => setFresh(await call("POST", `${url}/app-users`, { json }));
  const fields = [{ name: "displayName", label: "Name", required: true }];
  const remove = ({ id, displayName }) => html`
    <${Confirm}
      label="Delete"
      tone="small danger"
      title="Delete ${displayName}?"
      about="Its token stops working at once."
      done="Deleted"
      onSubmit=${() => call("DELETE", url + path`/app-users/${id}`).then(() => setFresh(null))}
    />
  `;
  return html`
    <${Card}
      title="App users"
      actions=${html`
        <${FormButton} label="New app user" icon="plus" submit="Create" fields=${fields} onSubmit=${create} />
      `}
    >
      ${
        fresh &&
        html`
          <${Facts}
            of=${[
              [
                `Token of ${fresh.displayName}. Keep it now.`,
                html`
                  <code>${fresh.token}</code>
                `,
              ],
            ]}
          />
        `
      }
      <${Listed}
        rows=${appUsers}
        empty=${html`
          <${Empty} title="No app users">One is a token for a device or a script, in this project alone.<//>
        `}
        columns=${[
          ["Name", (user) => user.displayName],
          ["Actor id", (user) => user.id],
          [
            "Created",
            (user) => html`
              <${Time} at=${user.createdAt} />
            `,
          ],
          ["Actions", remove],
        ]}
      />
    <//>
  `;
}

function Access({ me, url }) {
  const found = useLoad(() =>
    Promise.all([get(`${url}/assignments`, {}, EXTENDED), get(`${url}/app-users`), me.admin && get("/v1/users")]),
  );
  return html`
    <${Loaded} from=${found}>
      ${([assignments, appUsers, users]) => html`
        <${Roles} url=${url} assignments=${assignments} people=${users && [...users, ...appUsers]} />
        <${AppUsers} url=${url} appUsers=${appUsers} />
      `}
    <//>
  `;
}

export default function Project({ me, id }) {
  const url = path`/v1/projects/${id}`;
  return html`
    <${Loaded} from=${useLoad(() => get(url, {}, EXTENDED))}>
      ${(project) => html`
        <${Page} title=${project.name} about=${project.description} trail=${[["Projects", "#/projects"]]}>
          <${Datasets} ...${{ me, project, url }} />
          ${
            manages(project) &&
            html`
              <${Access} me=${me} url=${url} />
            `
          }
        <//>
      `}
    <//>
  `;
}
