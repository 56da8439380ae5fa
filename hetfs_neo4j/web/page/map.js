// The Map view: the nodes of one label as dots, with similar ones close together, coloured by group or by class.

import { address, link, navigate, pick, withChanges } from "./address.js";
import { Refusal, request } from "./api.js";
import { chip, faint, fill, make, message, onSubmitText, removableChip, select } from "./dom.js";
import { loadInto } from "./errors.js";
import { graph } from "./graph.js";
import { fillMenu } from "./options.js";
import { addressOfMap } from "./question.js";

/** @typedef {{key: string, name: string, x: number, y: number, value: unknown, confidence: number | null}} Dot */
/** @typedef {{value: unknown, size: number, description: string}} LegendEntry */
/** @typedef {{label: string, total: number, unplaced: number, legend: LegendEntry[], nodes: Dot[]}} NodeMap */

const COLOURS = "2f7ed8 e8833a 3aa35c d6455d 8e66c9 1fb0b8 c9a400 e377c2 9a6a4f 8bbf2f 3f4fb0 b0358f".split(" ");
const GROUP_COUNTS = ["", "2", "3", "4", "6", "8", "12"];
const NAME_BOX = { width: 0.17, height: 0.07 }; // the share of the map that a name keeps free around its dot

const card = select("#map-card");
/** @type {HTMLSelectElement} */
const groupsMenu = select("#map select");
/** @type {{question: string, body: NodeMap, warning: string} | undefined} Reused after Back, and for `only`. */
let lastAnswer;

groupsMenu.addEventListener("change", () => colourBy({ groups: groupsMenu.value }));
onSubmitText(select("#type-property"), (property) => Boolean(colourBy({ property })));

/**
 * Go to the same label's map with another colouring.
 * @param {{groups?: string, property?: string}} colouring
 */
function colourBy(colouring) {
  return navigate(withChanges({ groups: null, property: null, only: null, ...colouring }));
}

/** Draw the Map view from the page's URL: its controls, the dots and the legend. */
export function showMap() {
  const ownLabels = graph.labels.filter(({ own }) => own).map(({ label }) => label);
  const chips = ownLabels.map((label) =>
    chip([label], () => navigate(addressOfMap(label)), { "aria-pressed": String(label === address.get("label")) }),
  );
  fill(select("#map-labels"), ...chips);
  fill(select("#property"), ...address.getAll("property").map((name) => removableChip(name, () => colourBy({}))));
  fillMenu(groupsMenu, GROUP_COUNTS, address.has("property") ? "None" : "Automatic");

  const params = pick(["label", "property", "groups", "path", "size"]);
  const question = JSON.stringify(params);
  return loadInto(card, async (signal) => {
    if (lastAnswer?.question !== question) lastAnswer = { question, ...(await requestMap(params, signal)) };
    const { body: map, warning } = lastAnswer;
    const title = make(
      "div",
      { class: "bar" },
      make("h2", {}, "Similar nodes lie close together"),
      faint(caption(map)),
    );
    fill(card, title, warning && message("note", warning), drawDots(map), drawLegend(map));
  });
}

/**
 * Fetch a map. A refusal that names no parameter is put down to the colouring, so that a button can remove that.
 * @param {import("./address.js").Params} params
 * @param {AbortSignal} signal
 */
function requestMap(params, signal) {
  return request("map", params, signal).catch((error) => {
    if (error instanceof Refusal) error.parameter ??= address.has("property") ? "property" : "groups";
    throw error;
  });
}

/**
 * Return the line that says how many nodes a map shows, and which it leaves out.
 * @param {NodeMap} map
 */
function caption({ total, unplaced, nodes }) {
  const [shown, all, alone] = [nodes.length, total, unplaced].map((count) => count.toLocaleString());
  const count = nodes.length < total - unplaced ? `A sample of ${shown} of ${all} nodes.` : `${shown} nodes.`;
  const leftOut = unplaced ? ` Not drawn: ${alone} that no path joins to another.` : "";
  return count + leftOut + (nodes.some(({ confidence }) => confidence !== null) ? " Rings are predictions." : "");
}

/**
 * Return the text for a group's number or a class, as the legend and the dots show it.
 * @param {unknown} value
 */
function describeValue(value) {
  if (value === null) return "no value";
  return address.has("property") ? String(value) : `Group ${value}`;
}

/**
 * Give an element the colour of a value, and return the element. Values beyond the legend's first dozen stay grey.
 * @param {HTMLElement} element
 * @param {LegendEntry[]} legend
 * @param {unknown} value
 */
function coloured(element, legend, value) {
  const colour = COLOURS[legend.findIndex((entry) => entry.value === value)];
  if (colour) element.style.setProperty("--colour", `#${colour}`);
  return element;
}

/**
 * Create the picture, with a link for each node. Its name is shown if there is room, and else under the pointer.
 * @param {NodeMap} map
 */
function drawDots({ label, legend, nodes }) {
  /** @type {Dot[]} */
  const named = [];
  const dots = nodes.map((node) => {
    const { key, name, x, y, value, confidence } = node;
    const isDimmed = address.has("only") && address.get("only") !== String(value);
    const isCrowded = named.some(
      (other) => Math.abs(other.x - x) < NAME_BOX.width && Math.abs(other.y - y) < NAME_BOX.height,
    );
    if (!isDimmed && !isCrowded) named.push(node);
    const classes = [
      isDimmed && "dimmed",
      named.at(-1) === node && "named",
      confidence !== null && "predicted",
      x > 0.75 && "right",
    ];
    const certainty = confidence === null ? "" : `, ${Math.round(100 * confidence)}% sure`;
    const attributes = {
      class: classes.filter(Boolean).join(" "),
      title: `${name}: ${describeValue(value)}${certainty}`,
    };
    const dot = link(() => withChanges({ node: key, label }, ""), "", attributes);
    Object.assign(dot.style, { left: `${100 * x}%`, top: `${100 * y}%` });
    return coloured(fill(dot, make("span", {}, name)), legend, value);
  });
  return make("div", { class: "dots" }, ...dots);
}

/**
 * Create the legend of the values that have a colour. A click on one dims the dots of all others.
 * @param {NodeMap} map
 */
function drawLegend({ legend }) {
  const entries = legend.slice(0, COLOURS.length).map(({ value, size, description }) => {
    const pressed = address.get("only") === String(value);
    const details = [`(${size.toLocaleString()})`, description].join(" ");
    const toggle = () => navigate(withChanges({ only: pressed ? null : String(value) }), "legend");
    const entry = chip([make("i"), describeValue(value), " ", faint(details)], toggle, {
      "aria-pressed": String(pressed),
    });
    return coloured(entry, legend, value);
  });
  const rest = legend.length - entries.length;
  return make("div", { class: "row legend" }, ...entries, rest > 0 && faint(`and ${rest} more, in grey`));
}
