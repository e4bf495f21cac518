import { path } from "../lib/api.js";
import { callAssets } from "../parts/assets.js";

export const assets = {
  kind: "Yours to share",
  titleField: "name",
  base: () => "#/assets",
  form: (_, asset = { access_level: "private", payload: {} }) => [
    { name: "name", label: "Name", value: asset.name, required: true },
    { name: "description", label: "Description", type: "long", value: asset.description },
    { name: "entity_type", label: "Type", value: asset.entity_type },
    { name: "access_level", label: "Access", value: asset.access_level, options: ["private", "public"] },
    ...(asset.status
      ? [{ name: "status", label: "Status", value: asset.status, options: ["active", "inactive", "archived"] }]
      : []),
    { name: "payload", label: "Payload", type: "json", value: asset.payload, rows: 6 },
  ],
  create: async (_, entity) => (await callAssets("POST", "/entities", { json: { entity } })).data.id,
  update: (_, { id }, entity, headers) => callAssets("PUT", path`/entities/${id}`, { json: { entity }, headers }),
  batch: 1,
  remove: (_, [{ id }]) => callAssets("DELETE", path`/entities/${id}`),
};
