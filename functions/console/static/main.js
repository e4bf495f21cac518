// The frame around every view: who is signed in, the menu, and which view the address names.

import { call, get } from "./lib/api.js";
import { Alert, Announcements, Brand, Empty, Loaded } from "./lib/display.js";
import { supported } from "./lib/json.js";
import { replaceSession, session, takeTokenFromAddress } from "./lib/session.js";
import { html, render, useEvent, useLoad, useRef, useState } from "./lib/ui.js";
import { SignIn, arriving } from "./views/sign-in.js";

const VIEWS = [
  [/^$/, "overview"],
  [/^(?<family>entities|items)$/, "titled-list"],
  [/^(?<family>entities|items)\/(?<id>[^/]+)$/, "titled"],
  [/^models$/, "model-list"],
  [/^models\/(?<id>[^/]+)$/, "model-entity"],
  [/^models\/(?<name>[^/]+)\/(?<version>[^/]+)$/, "model"],
  [/^datasets$/, "dataset-list"],
  [/^datasets\/(?<project>\d+)\/(?<name>[^/]+)$/, "dataset"],
  [/^datasets\/(?<project>\d+)\/(?<name>[^/]+)\/(?<id>[^/]+)$/, "dataset-entity"],
  [/^assets$/, "asset-list"],
  [/^assets\/(?<id>[^/]+)$/, "asset"],
  [/^history\/(?<id>[^/]+)$/, "history"],
  [/^requests$/, "requests"],
  [/^audit$/, "audit"],
  [/^keys$/, "keys"],
  [/^users$/, "users"],
  [/^account$/, "account"],
];
const MENU = [
  { links: { "": "Overview" } },
  {
    heading: "Data",
    links: { entities: "Entities", items: "Items", models: "Models", datasets: "Datasets", assets: "Assets" },
  },
  { heading: "Sharing", links: { requests: "Access requests" } },
  { heading: "Admin", links: { users: "Users", audit: "Audit log", keys: "API keys" }, admin: true },
];

const currentPlace = () => location.hash.replace(/^#\/?/, "");

async function open(place) {
  const [pattern, name] = VIEWS.find(([pattern]) => pattern.test(place)) ?? [];
  if (!pattern)
    return {
      View: () => html`<${Empty} title="There is no such page"><a href="#/">Go to the overview</a><//>`,
    };
  const steps = Object.entries(pattern.exec(place).groups ?? {}).map(([key, step]) => [key, decodeURIComponent(step)]);
  return { View: (await import(`./views/${name}.js`)).default, steps: Object.fromEntries(steps) };
}

/** Signs out if the credential has lapsed, which a dialect's 401 or 403 alone does not show. */
const identify = () =>
  get("/api/v1/me").catch((error) => {
    if ([400, 401, 403].includes(error.status)) replaceSession({ reason: error.message });
    throw error;
  });

async function signOut() {
  // The tab forgets the token even if the server cannot be told.
  if (session().started) await call("DELETE", "/api/v1/sessions/current").catch(() => {});
  replaceSession();
}

const Menu = ({ me, section }) => html`
  <nav class="menu" aria-label="Main">
    ${MENU.filter(({ admin }) => me.admin || !admin).map(
      ({ heading, links }) => html`
        ${heading && html`<span class="heading">${heading}</span>`}
        ${Object.entries(links).map(
          ([place, label]) => html`<a href="#/${place}" aria-current=${place === section ? "page" : null}>${label}</a>`,
        )}
      `,
    )}
    <span class="heading">Developers</span>
    <a href="/docs">API reference</a>
  </nav>
`;

function Frame({ me }) {
  const [place, setPlace] = useState(currentPlace);
  const main = useRef(null);
  const view = useLoad(() => open(place), [place]);
  useEvent("hashchange", () => {
    setPlace(currentPlace());
    main.current.focus({ preventScroll: true });
    scrollTo(0, 0);
  });
  useEvent("refused", (event) => event.detail !== "/api/v1/me" && identify().catch(() => {}));
  return html`
    <div class="frame">
      <button class="skip" onClick=${() => main.current.focus()}>Skip to the content</button>
      <aside>
        <${Brand} />
        <${Menu} me=${me} section=${place.split("/")[0]} />
        <div class="caller">
          <div>
            <strong><a href="#/account" title="Your account">${me.name ?? me.email ?? me.user}</a></strong>
            <small>${me.tenant}${me.admin && " · admin"}</small>
          </div>
          <button class="small" onClick=${signOut}>Sign out</button>
        </div>
      </aside>
      <main ref=${main} tabindex="-1">
        <${Loaded} from=${view}>
          ${({ View, steps }) => html`<${View} key=${place} me=${me} ...${steps} />`}
        <//>
      </main>
    </div>
  `;
}

const callers = new Map();

/** Asked once, so that the frame stays up even if a later request fails. */
async function callerOf(token) {
  if (token && !callers.has(token)) callers.set(token, await identify());
  return callers.get(token);
}

function Console() {
  const [{ token, reason }, setSession] = useState(session);
  useEvent("session", () => setSession(session()));
  const caller = useLoad(() => callerOf(token), [token]);
  if (!supported) return html`<${Alert}>This browser would round large numbers. Use a newer one.<//>`;
  if (!token || arriving()) return html`<${SignIn} reason=${reason} />`;
  return html`
    <${Loaded} from=${caller}>
      ${(me) => html`<${Frame} me=${me} />`}
    <//>
    <${Announcements} />
  `;
}

takeTokenFromAddress();
addEventListener("hashchange", takeTokenFromAddress);
render(html`<${Console} />`, document.getElementById("root"));
