// The commits above the table, oldest on the left. Choosing one shows the collection as that commit left it.

import { changed, go, replace } from "../lib/address.js";
import { Time, exactly } from "../lib/display.js";
import { Form } from "../lib/forms.js";
import { Icon, IconButton } from "../lib/icons.js";
import { Popover } from "../lib/overlays.js";
import { html, useLayoutEffect, useRef, useState } from "../lib/ui.js";
import { KINDS, Tally, asLocalInput, headline, pastMoment, sizeOf, timeOf, useCommits } from "./moments.js";
import { previewRewind } from "./reversal.js";

const COMMITS_AT_ONCE = 60;
const KEYS = { ArrowLeft: 1, ArrowRight: -1, Home: Infinity, End: -Infinity };

/** Positions count back from the newest commit, and -1 is now. */
function positionOf(commits, at) {
  if (!at) return -1;
  const named = commits.findIndex((commit) => commit.transaction_id === at);
  const before = commits.findIndex((commit) => Date.parse(commit.at) <= Date.parse(timeOf(at)));
  return named >= 0 ? named : before >= 0 ? before : commits.length;
}

export function Timeline({ collection, query }) {
  const [hovered, setHovered] = useState(null);
  const track = useRef(null);
  const { found, more } = useCommits(collection, COMMITS_AT_ONCE);
  const commits = found.data ?? [];
  const at = query.get("at");
  const position = positionOf(commits, at);
  const [largest, chosen] = [Math.max(10, ...commits.map(sizeOf)), commits[position]];
  // One step of Back leaves the past, however far one has wandered in it.
  const travel = (moment) => (at ? replace : go)(changed({ at: moment }));
  function step(by) {
    const next = Math.max(-1, Math.min(position + by, commits.length - 1));
    if (next === commits.length - 1) more?.();
    travel(commits[next]?.transaction_id);
  }
  function press(event) {
    if (!(event.key in KEYS)) return;
    event.preventDefault();
    step(KEYS[event.key]);
  }
  useLayoutEffect(() => {
    const { current: bars } = track;
    const { left, right } = (bars.querySelector(".chosen") ?? bars).getBoundingClientRect();
    const room = bars.getBoundingClientRect();
    bars.scrollLeft += at ? Math.min(0, left - room.left) + Math.max(0, right - room.right) : bars.scrollWidth;
  }, [position, commits.length]);

  const bar = (commit, index) => html`
    <div
      key=${commit.transaction_id}
      class="commit ${index === position ? "chosen" : index < position ? "later" : ""}"
      onClick=${() => travel(commit.transaction_id)}
      onPointerEnter=${() => setHovered(commit)}
      onPointerLeave=${() => setHovered(null)}
    >
      <div style=${{ height: `${40 + (60 * Math.log(sizeOf(commit))) / Math.log(largest)}%` }}>
        ${KINDS.map(
          (kind) => html`
            <span class=${kind} style=${{ flexGrow: commit[kind] }} />
          `,
        )}
      </div>
    </div>
  `;
  const told = hovered ?? chosen ?? (at ? null : commits[0]);
  const silence = found.error?.message ?? (found.data ? "No commit up to this moment" : "Reading the commits…");
  return html`
    <section class="timeline ${at ? "past" : ""}" aria-label="Timeline">
      <div class="travel">
        <p class="caption">
          ${
            told
              ? html`
                  <${Caption} commit=${told} />
                `
              : html`
                  <span class="muted">${silence}</span>
                `
          }
        </p>
        <div
          ref=${track}
          class="track"
          role="slider"
          tabindex="0"
          aria-label="Moment"
          aria-valuemin=${-Math.max(commits.length, position + 1)}
          aria-valuemax="0"
          aria-valuenow=${-position - 1}
          aria-valuetext=${chosen ? `${exactly(chosen.at)}: ${headline(chosen)}` : (at ?? "Now")}
          onKeyDown=${press}
        >
          ${commits.map(bar)}
        </div>
        <div class="row">
          <${IconButton}
            icon="left"
            label="Earlier commit"
            aria-disabled=${!more && position >= commits.length - 1}
            onClick=${() => step(position < 0 ? 2 : 1)}
          />
          <${IconButton} icon="right" label="Later commit" aria-disabled=${!at} onClick=${() => step(-1)} />
          <${Popover}
            label=${html`
              <${Icon} name="clock" />
              ${at ? "Past" : "Now"}
            `}
            name="${at ? "Past" : "Now"}: go to a time"
          >
            ${(close) => html`
              <${TimeForm} at=${at} onDone=${(time) => (close(), travel(time))} />
            `}
          <//>
        </div>
      </div>
      ${
        at &&
        html`
          <${PastBanner} collection=${collection} at=${at} commit=${chosen} />
        `
      }
    </section>
  `;
}

const Caption = ({ commit }) => html`
  <span><strong>${headline(commit)}</strong><${Tally} of=${commit} /></span>
  <small>${commit.actor} · <${Time} at=${commit.at} exact /></small>
`;

function TimeForm({ at, onDone }) {
  const value = asLocalInput((at && timeOf(at)) || Date.now());
  const field = {
    name: "time",
    label: "Show the records as of",
    type: "datetime-local",
    step: 1,
    required: true,
    value,
  };
  return html`
    <${Form} fields=${[field]} submit="Go" onSubmit=${({ time }) => onDone(pastMoment(time))} />
  `;
}

const PastBanner = ({ collection, at, commit }) => html`
  <div class="banner warn" role="status">
    <span><strong>You are looking at the past:</strong> <${Time} at=${timeOf(at)} exact /></span>
    <div class="row">
      ${
        commit &&
        html`
          <a class="button small" href=${collection.address({ view: "changes", commit: commit.transaction_id })}>
            See this commit
          </a>
        `
      }
      <a class="button small" href=${collection.address({ view: "changes", from: at })}>Compare with now</a>
      ${
        collection.writable &&
        html`
          <button class="small" onClick=${() => previewRewind(collection, at)}>Rewind to here</button>
        `
      }
      <a class="button small primary" href=${changed({ at: null })}>Back to now</a>
    </div>
  </div>
`;
