// The frame around every view: who is signed in, the menu, and which view the address names.

import { here } from "./lib/address.js";
import { call, get } from "./lib/api.js";
import { Alert, Announcements, Brand, Empty, Loaded, Page } from "./lib/display.js";
import { IconButton } from "./lib/icons.js";
import { supported } from "./lib/json.js";
import { Dialogs } from "./lib/overlays.js";
import { replaceSession, session, takeTokenFromAddress } from "./lib/session.js";
import { html, render, useEvent, useLoad, useRef, useState } from "./lib/ui.js";
import { Menu } from "./parts/menu.js";
import { SignIn, arriving } from "./views/sign-in.js";

const COLLECTIONS = [
  "(?<family>entities|items|assets)",
  "(?<family>models)/(?<name>[^/]+)/(?<version>[^/]+)",
  "(?<family>datasets)/(?<project>[^/]+)/(?<name>[^/]+)",
];
const VIEWS = [
  ["|models", "overview"],
  ...COLLECTIONS.map((pattern) => [pattern, "collection"]),
  ...COLLECTIONS.map((pattern) => [`${pattern}/(?<id>[^/]+)`, "record"]),
  ["(history|models)/(?<id>[^/]+)", "moved"],
  ["projects|datasets", "projects"],
  ["projects/(?<id>[^/]+)", "project"],
  ["sharing|requests", "sharing"],
  ...["account", "audit", "keys", "users", "workers"].map((name) => [name, name]),
].map(([pattern, name]) => [new RegExp(`^(?:${pattern})$`), name]);

const Nowhere = () => html`
  <${Page} title="There is no such page">
    <${Empty}
      icon="search"
      title="Check the address"
      actions=${html`
        <a class="button" href="#/">Go to the overview</a>
      `}
    />
  <//>
`;

async function open(place) {
  const [pattern, name] = VIEWS.find(([pattern]) => pattern.test(place)) ?? [];
  if (!pattern) return { View: Nowhere };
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

function Frame({ me }) {
  const [{ place, query }, setAddress] = useState(here);
  const [isMenuOpen, setMenuOpen] = useState(false);
  const main = useRef(null);
  const view = useLoad(() => open(place), [place]);
  useEvent("hashchange", () => {
    setAddress(here());
    setMenuOpen(false);
    if (here().place === place) return;
    main.current.focus({ preventScroll: true });
    scrollTo(0, 0);
  });
  useEvent("refused", (event) => event.detail !== "/api/v1/me" && identify().catch(() => {}));
  return html`
    <div class="frame">
      <button class="skip" onClick=${() => main.current.focus()}>Skip to the content</button>
      <aside class=${isMenuOpen ? "" : "folded"}>
        <div class="top">
          <${Brand} />
          <${IconButton}
            icon="menu"
            label="Menu"
            aria-expanded=${isMenuOpen}
            onClick=${() => setMenuOpen(!isMenuOpen)}
          />
        </div>
        <${Menu} me=${me} place=${place} />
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
          ${({ View, steps }) => html`
            <${View} key=${place} me=${me} query=${query} ...${steps} />
          `}
        <//>
      </main>
    </div>
  `;
}

const callers = new Map();

/** Asked once, so that the frame stays up even if a later request fails. */
async function callerOf(token) {
  if (token && !callers.has(token)) {
    const me = await identify();
    // The datasets API learns of someone at this call, and only then can they be given a role.
    if (!me.admin) await get("/v1/users/current").catch(() => {});
    callers.set(token, me);
  }
  return callers.get(token);
}

function Console() {
  const [{ token, reason }, setSession] = useState(session);
  useEvent("session", (event) => setSession(event.detail));
  const caller = useLoad(() => callerOf(token), [token]);
  if (!supported)
    return html`
      <${Alert}>This browser would round large numbers. Use a newer one.<//>
    `;
  if (!token || arriving())
    return html`
      <${SignIn} reason=${reason} />
    `;
  return html`
    <${Loaded} from=${caller}>
      ${(me) => html`
        <${Frame} me=${me} />
      `}
    <//>
    <${Dialogs} />
    <${Announcements} />
  `;
}

takeTokenFromAddress();
addEventListener("hashchange", takeTokenFromAddress);
render(
  html`
    <${Console} />
  `,
  document.getElementById("root"),
);
