// The pieces that pages are made of.

import { Icon, IconButton } from "./icons.js";
import { pretty } from "./json.js";
import { html, refresh, useEffect, useEvent, useState } from "./ui.js";

export const count = (number) => number.toLocaleString();

export const counted = (number, one, many = `${one}s`) => `${count(number)} ${number === 1 ? one : many}`;

export const Brand = () => html`
  <a class="brand" href="/#/">
    <img src="/console/logo.svg" alt="" />
    everstate
  </a>
`;

/** `trail` holds the [label, address] of the pages above this one. */
export function Page({ title, about, trail = [], actions, children }) {
  useEffect(() => void (document.title = `${title} · everstate`), [title]);
  return html`
    <header class="page-head">
      <div>
        ${
          trail.length > 0 &&
          html`
            <nav class="trail" aria-label="Breadcrumb">
              ${trail.map(
                ([label, href]) => html`
                  <a href=${href}>${label}</a>
                `,
              )}
            </nav>
          `
        }
        <h1>${title}</h1>
        ${
          about &&
          html`
            <p class="muted">${about}</p>
          `
        }
      </div>
      ${
        actions &&
        html`
          <div class="row">${actions}</div>
        `
      }
    </header>
    ${children}
  `;
}

export const Card = ({ title, actions, children }) => html`
  <section class="card" aria-label=${title}>
    ${
      title &&
      html`
        <header>
          <h2>${title}</h2>
          ${
            actions &&
            html`
              <div class="row">${actions}</div>
            `
          }
        </header>
      `
    }
    ${children}
  </section>
`;

export const Empty = ({ title, icon, actions, children }) => html`
  <div class="empty">
    ${
      icon &&
      html`
        <${Icon} name=${icon} />
      `
    }
    <strong>${title}</strong>
    ${
      children &&
      html`
        <p>${children}</p>
      `
    }
    ${
      actions &&
      html`
        <div class="row">${actions}</div>
      `
    }
  </div>
`;

export const Alert = ({ children }) => html`
  <div class="alert" role="alert">${children}</div>
`;

/** Shows the outcome of `useLoad`. Its child is a function of the data. */
export function Loaded({ from, children }) {
  if (from.loading)
    return html`
      <div class="loading" role="status">Loading…</div>
    `;
  if (!from.error) return children(from.data);
  return html`
    <${Alert}>
      <span>${from.error.message}</span>
      <button onClick=${refresh}>Try again</button>
    <//>
  `;
}

export const Badge = ({ tone = "", children }) => html`
  <span class="badge ${tone}">${children}</span>
`;

/** A state keeps its colour wherever it is shown. */
export function State({ name }) {
  return name
    ? html`
        <span class="badge" style=${{ "--tone": colourOf(name) }}>${name}</span>
      `
    : null;
}

export function colourOf(name) {
  const hue = [...name].reduce((hash, letter) => (hash * 53 + letter.codePointAt(0)) % 359, 7);
  return `light-dark(oklch(0.42 0.11 ${hue}), oklch(0.83 0.1 ${hue}))`;
}

export const CHANGE_TONES = { created: "good", restored: "good", updated: "info", deleted: "bad" };

const TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const EXACT_TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

export const exactly = (at) => EXACT_TIME.format(new Date(at));

export const Time = ({ at, exact }) =>
  at
    ? html`
        <time datetime=${at} title=${at}>${(exact ? EXACT_TIME : TIME).format(new Date(at))}</time>
      `
    : "–";

export const Id = ({ id }) => html`
  <code title=${id}>${id.length > 24 ? `…${id.slice(-12)}` : id}</code>
`;

export const Json = ({ value }) => html`
  <pre tabindex="0">${pretty(value)}</pre>
`;

/** `of` holds [name, value] pairs. */
export const Facts = ({ of }) => html`
  <dl class="facts">
    ${of.map(
      ([name, value]) => html`
        <div>
          <dt>${name}</dt>
          <dd>${value ?? "–"}</dd>
        </div>
      `,
    )}
  </dl>
`;

/** `columns` holds [heading, function of a row] pairs. On a phone each row becomes a block of labelled values. */
export const Table = ({ columns, rows, identify }) => html`
  <div class="table">
    <table>
      <thead>
        <tr>
          ${columns.map(
            ([heading]) => html`
              <th scope="col">${heading}</th>
            `,
          )}
        </tr>
      </thead>
      <tbody>
        ${rows.map(
          (row) => html`
            <tr key=${identify?.(row)}>
              ${columns.map(
                ([heading, show]) => html`
                  <td data-label=${heading}><div>${show(row)}</div></td>
                `,
              )}
            </tr>
          `,
        )}
      </tbody>
    </table>
  </div>
`;

export function Announcements() {
  const [message, setMessage] = useState(null);
  useEvent("announce", (event) => setMessage(event.detail));
  useEffect(() => {
    const timer = message?.tone === "good" && !message.action && setTimeout(() => setMessage(null), 4000);
    return () => clearTimeout(timer);
  }, [message]);
  return html`
    <div class="announcements" role="region" aria-label="Messages" aria-live="polite">
      ${
        message &&
        html`
          <div class=${message.tone}>
            <span>${message.text}</span>
            ${
              message.action &&
              html`
                <button onClick=${message.action[1]}>${message.action[0]}</button>
              `
            }
            <${IconButton} icon="close" label="Dismiss" onClick=${() => setMessage(null)} />
          </div>
        `
      }
    </div>
  `;
}
