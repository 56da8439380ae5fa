// The paths of the Similar view: adding, weighing and removing them, and the options of the score that go with them.

import { address, navigate, withChanges } from "./address.js";
import { catchRefusal, Refusal } from "./api.js";
import { loadAutoChoice, withAutoSpeltOut } from "./auto.js";
import { chip, faint, fill, make, onSubmitText, removableChip, select } from "./dom.js";
import { tryChoice } from "./errors.js";
import { describePath, graph, knownPaths, labelsOf, readPath } from "./graph.js";
import {
  chosenProfile,
  joinWeight,
  NO_SCORE_CHOICES,
  SCORE_TERMS,
  splitWeight,
  switchState,
  usesAuto,
} from "./question.js";

/** @typedef {import("./graph.js").GraphNode} GraphNode */
/** @typedef {import("./graph.js").Path} Path */

const MAX_PATHS = 16; // the API's limit
const DRAG_PAUSE_MS = 50;

/** @type {HTMLInputElement} */
const normalizeBox = select("#normalize");
/** @type {GraphNode} The node that the paths have to start at. */
let source;
let shownSliders = "";

/** Return the weight of each meta-path in a URL, by default the page's, by the path's text. */
export function chosenWeights(params = address) {
  /** @type {Map<string, number>} */
  const weights = new Map();
  for (const { text, weight } of params.getAll("path").map(splitWeight)) {
    weights.set(text, (weights.get(text) ?? 0) + weight); // as the API does for a repeated path
  }
  return weights;
}

/** Return the meta-paths in a URL, by default the page's, as the server has parsed them. Invalid ones are left out. */
export function chosenPaths(params = address) {
  return [...chosenWeights(params).keys()].flatMap((text) => knownPaths.get(text) ?? []);
}

/** Return whether scores are normalized: as the page's URL says, or else as auto or the chosen profile does. */
function isNormalized() {
  return switchState("normalize", withAutoSpeltOut()) ?? Boolean(chosenProfile()?.normalize);
}

/**
 * Return the query parameters `base`, by default the page's, with the meta-path `text` added, weighed anew or removed.
 * Any profile is dropped, since paths take its place. Without the last path, the choice goes back to auto.
 * @param {string} text
 * @param {number | null} weight Null removes the path.
 */
function addressWithWeight(text, weight, base = address) {
  const weights = chosenWeights(base);
  if (weight === null) weights.delete(text);
  else weights.set(text, weight);
  const path = [...weights].map((entry) => joinWeight(...entry));
  return withChanges({ path, profile: null, auto: null }, base);
}

/**
 * Return the message that says why a path does not fit the source node, the other chosen paths or the Normalize switch.
 * Returns "" if it fits.
 * @param {Path} path
 * @param {boolean} normalized
 */
function whyUnusable({ path, words, start, mirrored }, normalized) {
  const named = `${path} (${words})`;
  const labels = labelsOf(source);
  if (!labels.includes(start)) {
    return `${named} starts at ${start}. A path from ${source.name} has to start at ${labels.join(" or ")}.`;
  }
  const commonStart = chosenPaths().find((other) => labels.includes(other.start))?.start ?? start;
  if (start !== commonStart) {
    return `${named} starts at ${start}, but the other paths at ${commonStart}. All have to start at one label.`;
  }
  if (normalized && !mirrored) {
    return `Normalize needs paths that read the same backwards, and ${named} does not. Turn Normalize off to use it.`;
  }
  return "";
}

/**
 * Add the meta-path in `item` to the chosen ones, in its shortest spelling, or say beside `control` why it cannot be
 * used. Resolves to whether it was added. A path that is chosen already keeps its weight, unless `item` gives one, as
 * in "MAM=2".
 * @param {HTMLElement} control
 * @param {string} item
 */
export function addPath(control, item) {
  const { text, weight } = splitWeight(item);
  return tryChoice(control, async () => {
    const path = await readPath(text);
    const reason = whyUnusable(path, Boolean(switchState("normalize")));
    if (reason) throw new Refusal(reason);
    const weights = chosenWeights();
    const spelling = [...weights.keys()].find((other) => knownPaths.get(other)?.path === path.path) ?? path.path;
    return addressWithWeight(spelling, text === item ? (weights.get(spelling) ?? 1) : weight);
  });
}

/**
 * Update the weight sliders, the suggested paths and the Normalize switch for a source node, from the page's URL.
 * Resolves to the Refusal for the first path in the URL that cannot be used, if there is one.
 * @param {GraphNode} node
 * @param {AbortSignal} signal
 */
export async function showPaths(node, signal) {
  await loadAutoChoice(signal);
  const items = withAutoSpeltOut().getAll("path");
  const readings = await Promise.all(items.map((item) => readPath(splitWeight(item).text).catch(catchRefusal)));
  signal.throwIfAborted();
  source = node;
  showModes();
  showSliders();
  showSuggestions();
  showScoreOptions();
  if (usesAuto()) return undefined;
  for (const [position, reading] of readings.entries()) {
    const reason = reading instanceof Refusal ? reading.message : whyUnusable(reading, isNormalized());
    if (reason) return new Refusal(reason, "path", items[position]);
  }
  return undefined;
}

/** Show the two buttons that start again without paths of the user's own: from auto, or from every relation. */
function showModes() {
  const isPathFree = !usesAuto() && !address.has("path") && !address.has("profile");
  /** @type {(text: string, auto: string | null, pressed: boolean) => HTMLElement} */
  const mode = (text, auto, pressed) =>
    chip([text], () => navigate(withChanges({ ...NO_SCORE_CHOICES, auto })), { "aria-pressed": String(pressed) });
  fill(select("#modes"), mode("Auto", null, usesAuto()), mode("Every relation", "false", isPathFree));
  select("#auto-hint").hidden = !usesAuto();
}

/** Show a weight slider for each path that the user or auto chose. With none, say which paths count instead. */
function showSliders() {
  const weights = chosenWeights(withAutoSpeltOut());
  const box = select("#paths");
  const sliders = JSON.stringify([...weights.keys(), address.get("profile"), !weights.size && usesAuto()]);
  // If only weights changed, the sliders stay in place, since one of them may be in the middle of a drag.
  if (sliders !== shownSliders)
    fill(box, ...(weights.size ? [...weights.keys()].map(createSlider) : describeDefault()));
  shownSliders = sliders;
  [...weights.values()].forEach((weight, position) => {
    /** @type {HTMLInputElement} */
    const input = select("input", box.children[position]);
    if (weight > Number(input.max)) input.max = String(Math.ceil(2 * weight));
    input.valueAsNumber = weight;
    select("output", box.children[position]).textContent = String(weight);
  });
}

/** Create the lines that say which paths count while none is chosen: the profile's, or every relation. */
function describeDefault() {
  const profile = chosenProfile();
  if (usesAuto()) return [];
  if (!profile) return [faint("Every relation counts. Choose paths to weigh them.")];
  const lines = profile.paths.map(({ path, words, weight }) =>
    make("div", {}, make("b", {}, path), " ", faint(`${words}, weight ${Number(weight.toPrecision(3))}`)),
  );
  return [faint("The profile's paths count, until you add your own."), ...lines];
}

/**
 * Create the row for a chosen path: its letters and words, a slider for its weight, and a button that removes it.
 * @param {string} text
 */
function createSlider(text) {
  const attributes = { type: "range", min: "0", max: "2", step: "0.05", "aria-label": `Weight of ${text}` };
  const input = /** @type {HTMLInputElement} */ (make("input", attributes));
  const output = make("output");
  let timer = 0;

  /** Go to the URL that has the slider's value as this path's weight, unless the path has been removed. */
  function applyWeight() {
    clearTimeout(timer);
    const base = withAutoSpeltOut();
    if (chosenWeights(base).has(text)) navigate(addressWithWeight(text, input.valueAsNumber, base), `weigh ${text}`);
  }

  input.addEventListener("change", applyWeight);
  input.addEventListener("input", () => {
    output.textContent = input.value;
    clearTimeout(timer);
    timer = setTimeout(applyWeight, DRAG_PAUSE_MS); // or a drag would send a request for every pixel
  });
  const remove = () => navigate(addressWithWeight(text, null, withAutoSpeltOut()));
  const removeButton = make("button", { class: "plain", "aria-label": `Remove ${text}`, click: remove }, "✕");
  const path = knownPaths.get(text);
  const name = make("div", { title: path?.full ?? false }, make("b", {}, text), faint(path && describePath(path)));
  return make("div", { class: "path" }, name, removeButton, input, output);
}

/** Offer the schema's suggested paths that can be added to the chosen ones. */
function showSuggestions() {
  const chosen = chosenPaths().map(({ path }) => path);
  const usable = graph.suggestedPaths
    .flatMap(({ path }) => knownPaths.get(path) ?? [])
    .filter((path) => chosen.length < MAX_PATHS && !chosen.includes(path.path) && !whyUnusable(path, false));
  const chips = usable.map(({ path, words, full }) => {
    const add = () => navigate(addressWithWeight(path, 1));
    const text = usesAuto() ? `Only ${path}` : `+ ${path}`;
    return chip([make("span", {}, text), " ", faint(describePath({ words, full }))], add, { title: full });
  });
  fill(select("#suggested"), ...chips);
}

/**
 * Update the Normalize checkbox and its hint, and show the other terms of the score that are set. Normalize cannot be
 * turned on while a chosen path reads differently backwards.
 */
function showScoreOptions() {
  const params = withAutoSpeltOut();
  const terms = SCORE_TERMS.filter((name) => params.has(name)).map((name) => {
    const remove = () => navigate(withChanges({ [name]: null }, withAutoSpeltOut()));
    return removableChip(name === "unweighted" ? name : `${name} ${params.get(name)}`, remove);
  });
  fill(select("#terms"), ...terms);
  const obstacle = chosenPaths(params).find(({ mirrored }) => !mirrored);
  normalizeBox.checked = isNormalized();
  normalizeBox.disabled = Boolean(obstacle) && !normalizeBox.checked;
  select("#normalize-hint").textContent = obstacle
    ? `It needs paths that read the same backwards, and ${obstacle.path} does not.`
    : "Each path scores from 0 to 1, before the paths are weighed and added.";
}

onSubmitText(select("#type-path"), (text) => addPath(select("#type-path"), text));
normalizeBox.addEventListener("change", () => {
  const off = usesAuto() || chosenProfile()?.normalize ? "false" : null;
  navigate(withChanges({ normalize: normalizeBox.checked ? "true" : off }));
});
