import { go } from "../lib/address.js";
import { call, get, path } from "../lib/api.js";
import { announce } from "../lib/ui.js";
import { ask } from "../lib/forms.js";

export const EXTENDED = { headers: { "X-Extended-Metadata": "true" } };

export const datasetUrl = ({ project_id, name }) => path`/v1/projects/${project_id}/datasets/${name}`;

export const manages = (project) => project.verbs.includes("entity.update");

// No property can be called "label", so the two share one form.
const body = ({ label, ...data }) => ({ label, data });

const inBulk = (verb) => (collection, rows, headers) =>
  call("POST", `${datasetUrl(collection)}/entities/bulk-${verb}`, { json: { ids: rows.map(({ id }) => id) }, headers });

export const datasets = {
  kind: "Dataset",
  titleField: "label",
  base: ({ project_id, name }) => path`#/datasets/${project_id}/${name}`,
  async details(collection) {
    const [project, { properties }] = await Promise.all([
      get(path`/v1/projects/${collection.project_id}`, {}, EXTENDED),
      get(datasetUrl(collection)),
    ]);
    return { project, properties, writable: manages(project), about: `Dataset in ${project.name}` };
  },
  form({ properties }, { label, data = {} } = {}) {
    const values = new Map(Object.entries(data));
    return [
      { name: "label", label: "Label", value: label, required: true },
      ...properties.map(({ name }) => ({ name, label: name, value: values.get(name) })),
    ];
  },
  create: async (collection, filled) =>
    (await call("POST", `${datasetUrl(collection)}/entities`, { json: body(filled) })).uuid,
  // The dataset API numbers versions in its own way: a delete and a restore do not count.
  async update(collection, record, edited, headers) {
    const url = datasetUrl(collection) + path`/entities/${record.id}`;
    const { version } = (await get(url)).currentVersion;
    if ((await get(path`/api/v1/history/entities/${record.id}`)).version !== record.version)
      throw new Error("Someone has changed this record since you opened it. Reload the page to see how.");
    await call("PATCH", url, { json: body(edited), query: { baseVersion: version }, headers });
  },
  batch: 10_000,
  remove: inBulk("delete"),
  restore: inBulk("restore"),
};

/** An admin with no project yet names one in the same step. */
export async function askForDataset(me, given) {
  const projects = given ? [given] : (await get("/v1/projects", {}, EXTENDED)).filter(manages);
  if (!projects.length && !me.admin) return announce("Ask an admin to make you the manager of a project.", "bad");
  const where = projects.length
    ? { options: projects.map(({ id, name }) => [id, name]) }
    : { required: true, hint: "Datasets live in projects, which say who may use them." };
  ask({
    title: "New dataset",
    submit: "Create",
    fields: [
      { name: "name", label: "Name", required: true, hint: "Letters, digits, - and _." },
      { name: "project", label: "Project", ...where },
    ],
    async onSubmit({ name, project }) {
      if (!projects.length) projects.push(await call("POST", "/v1/projects", { json: { name: project } }));
      const project_id = where.options ? project : projects[0].id;
      await call("POST", path`/v1/projects/${project_id}/datasets`, { json: { name } });
      go(datasets.base({ project_id, name }));
    },
  });
}
