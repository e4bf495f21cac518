import { counted } from "../lib/display.js";
import { html } from "../lib/ui.js";

const FAMILIES = ["entities", "items", "models", "datasets", "assets"];
export const DAYS = 14;

const DAY = new Intl.DateTimeFormat(undefined, { day: "numeric", month: "short", timeZone: "UTC" });

/** Changes per day, stacked by family. The API leaves out days on which nothing happened. */
export function Activity({ activity }) {
  const days = Array.from({ length: DAYS }, (_, index) => {
    const date = new Date(Date.now() - (DAYS - 1 - index) * 86_400_000);
    return {
      label: DAY.format(date),
      total: 0,
      families: {},
      ...activity.find(({ day }) => date.toISOString().startsWith(day)),
    };
  });
  const most = Math.max(1, ...days.map((day) => day.total));
  const bar = ({ label, total, families }) => html`
    <li title="${label}: ${counted(total, "change")}" aria-label="${label}: ${counted(total, "change")}">
      ${
        total > 0 &&
        html`
          <small>${total.toLocaleString(undefined, { notation: "compact" })}</small>
        `
      }
      <div style=${{ height: `${(85 * total) / most}%` }}>
        ${FAMILIES.map(
          (family) => html`
            <span class=${family} style=${{ flexGrow: families[family] ?? 0 }} />
          `,
        )}
      </div>
    </li>
  `;
  return html`
    <div>
      <ol class="bars">
        ${days.map(bar)}
      </ol>
      <div class="axis">
        <small>${days[0].label}</small>
        <small>${days.at(-1).label} (UTC)</small>
      </div>
    </div>
    <div class="row legend">
      ${FAMILIES.map(
        (family) => html`
          <small class="keyed ${family}">${family}</small>
        `,
      )}
    </div>
  `;
}
