import { EXTENDED, manages } from "../families/datasets.js";
import { go } from "../lib/address.js";
import { call, get, path } from "../lib/api.js";
import { Card, Empty, Page, Time, count } from "../lib/display.js";
import { FormButton } from "../lib/forms.js";
import { Paged, slice } from "../lib/paged.js";
import { html, useLoad } from "../lib/ui.js";

const create = async (json) => go(path`#/projects/${(await call("POST", "/v1/projects", { json })).id}`);

export default function Projects({ me }) {
  const fields = [{ name: "name", label: "Name", required: true }];
  const add = html`
    <${FormButton} label="New project" icon="plus" tone="primary" submit="Create" fields=${fields} onSubmit=${create} />
  `;
  const advice = me.admin ? "Choose New project to start." : "Ask an admin, or a project's manager, for a role.";
  const { data: actor } = useLoad(() => get("/v1/users/current"));
  return html`
    <${Page}
      title="Projects"
      about="Datasets live in projects, and a role in a project says who may use them."
      actions=${me.admin && add}
    >
      <${Card}>
        <${Paged}
          load=${async (start) => slice(await get("/v1/projects", {}, EXTENDED), start)}
          empty=${html`
            <${Empty} icon="project" title="No projects yet">${advice}<//>
          `}
          columns=${[
            [
              "Project",
              ({ id, name }) => html`
                <a href=${path`#/projects/${id}`}>${name}</a>
              `,
            ],
            ["Datasets", (project) => count(project.datasets)],
            [
              "You may",
              (project) => (manages(project) ? "manage" : project.verbs.includes("entity.read") ? "read" : "see it"),
            ],
            [
              "Created",
              (project) => html`
                <${Time} at=${project.createdAt} />
              `,
            ],
          ]}
        />
      <//>
      ${actor && html`<small>To give you a role, a manager needs your actor id: <code>${actor.id}</code></small>`}
    <//>
  `;
}
