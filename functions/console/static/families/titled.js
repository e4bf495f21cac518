// Entities and items. Both are a title and a description.

import { call, path } from "../lib/api.js";

const blankAsNull = (values) => (values.description === "" ? { ...values, description: null } : values);

const titled = (family, { method, longest, ...traits }) => ({
  ...traits,
  titleField: "title",
  base: () => `#/${family}`,
  form: (_, content = {}) => [
    { name: "title", label: "Title", value: content.title, required: true, maxlength: 255 },
    { name: "description", label: "Description", type: "long", value: content.description, maxlength: longest },
  ],
  create: async (_, values) => (await call("POST", `/api/v1/${family}`, { json: blankAsNull(values) })).id,
  update: (_, { id }, edited, headers) =>
    call(method, path`/api/v1/${family}/${id}`, { json: blankAsNull(edited), headers }),
  batch: 1,
  remove: (_, [{ id }]) => call("DELETE", path`/api/v1/${family}/${id}`),
});

export const entities = titled("entities", { kind: "Only you see these", method: "PATCH", longest: 1000 });
export const items = titled("items", { kind: "Admins see these too", method: "PUT", longest: 255 });
