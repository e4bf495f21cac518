// The side menu: every collection with its total, and then the other pages.

import { catalog } from "../collection/catalog.js";
import { askForDataset } from "../families/datasets.js";
import { askForModel } from "../families/models.js";
import { Icon, IconButton } from "../lib/icons.js";
import { html, useEvent, useLoad, useState } from "../lib/ui.js";

const MANY_COLLECTIONS = 12;
const OWN = ["entities", "items", "assets"];
const PAGES = [
  ["sharing", "Sharing", "share"],
  ["projects", "Projects", "project"],
];
const ADMIN_PAGES = [
  ["users", "Users", "users"],
  ["workers", "Workers and timers", "clock"],
  ["audit", "Audit log", "audit"],
  ["keys", "API keys", "key"],
];

export function Menu({ me, place }) {
  const [writes, setWrites] = useState(0);
  const [text, setText] = useState("");
  useEvent("written", () => setWrites(writes + 1));
  const found = useLoad(catalog, [writes]);
  const all = (found.data ?? found.previous ?? []).filter((each) => !each.isOthers);
  const link = (href, label, icon, total) => html`
    <a key=${href} href=${href} aria-current=${`#/${place}/`.startsWith(`${href}/`) ? "page" : null}>
      <${Icon} name=${icon} />
      <span>${label}</span>
      ${
        total !== undefined &&
        html`
          <small>${total.toLocaleString(undefined, { notation: "compact" })}</small>
        `
      }
    </a>
  `;
  const page = ([name, label, icon]) => link(`#/${name}`, label, icon);
  const isAmbiguous = (one) =>
    all.some((other) => other !== one && other.family === one.family && other.name === one.name);
  const links = (family) =>
    all
      .filter((each) => each.family === family && each.label.toLowerCase().includes(text.toLowerCase()))
      .map((each) => link(each.address(), isAmbiguous(each) ? each.label : each.title, family, each.total));
  const heading = (title, label, onClick) => html`
    <div class="heading">
      ${title}${
        label &&
        html`
          <${IconButton} icon="plus" label=${label} onClick=${onClick} />
        `
      }
    </div>
  `;
  return html`
    <nav class="menu" aria-label="Main">
      ${page(["", "Overview", "home"])}
      ${
        all.length > MANY_COLLECTIONS &&
        html`
          <input
            type="search"
            aria-label="Find a collection"
            placeholder="Find a collection"
            onInput=${({ target }) => setText(target.value)}
          />
        `
      }
      ${heading("Models", "Add a model", askForModel)}${links("models")}
      ${heading("Datasets", "Add a dataset", () => askForDataset(me))}${links("datasets")}
      ${heading("Yours")}${OWN.flatMap(links)}
      ${heading("Manage")}${[...PAGES, ...(me.admin ? ADMIN_PAGES : [])].map(page)}
      ${link("/docs", "API reference", "book")}
    </nav>
  `;
}
