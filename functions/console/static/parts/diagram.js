// A workflow as a diagram. Dagre places the states and routes the arrows.

import { count, counted } from "../lib/display.js";
import { html, useEvent, useId, useMemo, useState } from "../lib/ui.js";
import { Graph, layout } from "../vendor/dagre.js";

const LETTER = 7.4; // the width of one, in the diagram's fixed-width font
const LONGEST_LABEL = 28;

const short = (name) => (name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name);
const direction = () => (innerWidth < 800 ? "TB" : "LR");

/** Nodes are numbered, because a state may have a name such as "constructor". */
function arrange(workflow, rankdir) {
  const graph = new Graph({ multigraph: true });
  graph.setGraph({ rankdir, nodesep: 26, ranksep: 44, edgesep: 18, marginx: 6, marginy: 8 });
  const names = Object.keys(workflow.states);
  const node = (name) => `state${names.indexOf(name)}`;
  for (const name of names)
    graph.setNode(node(name), { name, width: Math.max(96, short(name).length * LETTER + 28), height: 54 });
  for (const name of names) {
    for (const [index, transition] of (workflow.states[name].transitions ?? []).entries()) {
      const label = { transition, width: short(transition.name).length * LETTER, height: 16, labelpos: "c" };
      graph.setEdge(node(name), node(transition.next), label, `transition${index}`);
    }
  }
  layout(graph);
  return {
    ...graph.graph(),
    states: graph.nodes().map((id) => graph.node(id)),
    arrows: graph
      .edges()
      .map((id) => (id.v === id.w ? loop(graph.node(id.v), graph.edge(id), rankdir) : graph.edge(id))),
  };
}

/** Dagre makes room for the label of an arrow from a state to itself, but its points do not form a loop. */
function loop({ x, y, width, height }, arrow, rankdir) {
  const below = (side, out) => ({ x: x + side * (out ? 44 : 20), y: out ? arrow.y : y + height / 2 });
  const beside = (side, out) => ({ x: out ? arrow.x : x + width / 2, y: y + side * (out ? 26 : 12) });
  const at = rankdir === "LR" ? below : beside;
  return { ...arrow, points: [at(-1, false), at(-1, true), at(1, true), at(1, false)] };
}

/** A line through the points, with its corners rounded off. */
function curve([first, ...rest]) {
  const bends = rest.slice(0, -1).map(({ x, y }, index) => {
    const after = rest[index + 1];
    return `Q${x},${y} ${(x + after.x) / 2},${(y + after.y) / 2}`;
  });
  return `M${first.x},${first.y} ${bends.join(" ")} L${rest.at(-1).x},${rest.at(-1).y}`;
}

/** `counts` is a Map from state to its number of records, once known. Choosing a state calls `onChoose`. */
export function Workflow({ workflow, counts, onChoose }) {
  const [rankdir, setDirection] = useState(direction);
  useEvent("resize", () => setDirection(direction()));
  const { width, height, states, arrows } = useMemo(() => arrange(workflow, rankdir), [workflow, rankdir]);
  const tip = useId();
  return html`
    <div class="workflow">
      <svg
        viewBox="0 0 ${width} ${height}"
        width=${width}
        style=${{ minWidth: `${width * 0.7}px` }}
        role="group"
        aria-label="Workflow ${workflow.name}"
      >
        <marker id=${tip} viewBox="0 0 10 10" refX="9" refY="5" markerWidth="6" markerHeight="6" orient="auto">
          <path d="M0,0 L10,5 L0,10z" />
        </marker>
        ${arrows.map(
          ({ points, transition, x, y }) => html`
            <g class="arrow ${transition.manual ? "" : "automated"} ${transition.disabled ? "disabled" : ""}">
              <title>${transition.name}: to ${transition.next}</title>
              <path d=${curve(points)} marker-end="url(#${tip})" />
              <text x=${x} y=${y + 4}>${short(transition.name)}</text>
            </g>
          `,
        )}
        ${states.map(
          (state) => html`
            <${State}
              ...${state}
              total=${counts && (counts.get(state.name) ?? 0)}
              initial=${state.name === workflow.initialState}
              choose=${() => onChoose(state.name)}
            />
          `,
        )}
      </svg>
    </div>
  `;
}

function State({ name, x, y, width, height, total, initial, choose }) {
  function press(event) {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    choose();
  }
  return html`
    <g
      class="state ${total ? "occupied" : ""}"
      transform="translate(${x},${y})"
      role="button"
      tabindex="0"
      aria-label=${total === undefined ? null : `${short(name)} ${counted(total, "record")}`}
      onClick=${choose}
      onKeyDown=${press}
    >
      <rect x=${-width / 2} y=${-height / 2} width=${width} height=${height} rx=${initial ? 27 : 10} />
      <text y="-7">${short(name)}</text>
      ${" "}
      <text y="15" class="total">${total !== undefined && count(total)}</text>
    </g>
  `;
}
