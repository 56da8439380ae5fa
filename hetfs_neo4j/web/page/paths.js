// The chosen paths and their sliders.

import { ask, failure } from "./api.js";
import { chip, fill, make, one, onText } from "./dom.js";
import { graph } from "./graph.js";
import { changed, go, state } from "./address.js";

/** @type {Map<string, string>} The full form of paths that were added here. */
const spelt = new Map();
let drawn = "";

/** @returns {Map<string, number>} */
function chosen() {
  const pairs = state.getAll("path").map((item) => /^(.*?)(?:=([\d.e+-]+))?$/s.exec(item) ?? []);
  return new Map(pairs.map(([, path, weight]) => [path ?? "", Number(weight ?? 1)]));
}

/**
 * @param {string} path
 * @param {number | null} weight Null removes it.
 */
function weigh(path, weight, lasting = true) {
  const weights = chosen();
  if (weight === null) weights.delete(path);
  else weights.set(path, weight);
  const items = [...weights].map(([text, value]) => (value === 1 ? text : `${text}=${value}`));
  go(changed({ path: items, profile: null }), lasting);
}

/**
 * Add a path in its shortest spelling. Gives whether it could be read.
 * @param {string} text
 */
export async function addPath(text) {
  try {
    const { path, full } = (await ask("path", { path: text })).body;
    spelt.set(path, full);
    weigh(path, 1);
    return true;
  } catch (error) {
    fill(one("#path-error"), failure(error));
    return false;
  }
}

/** @param {string} path */
function fullForm(path) {
  const full = spelt.get(path) ?? graph.paths.find((known) => known.path === path)?.full ?? "";
  return full === path ? "" : full;
}

/**
 * @param {string} path
 * @param {number} weight
 */
function slider(path, weight) {
  const limits = { min: "0", max: String(Math.max(2, weight)), step: "0.05" };
  const input = /** @type {HTMLInputElement} */ (
    make("input", { type: "range", "aria-label": `Weight of ${path}`, ...limits })
  );
  const output = make("output");
  let timer = 0;
  for (const event of ["input", "change"]) {
    input.addEventListener(event, () => {
      output.textContent = input.value;
      clearTimeout(timer); // a drag would else ask for each pixel
      if (event === "change") weigh(path, input.valueAsNumber);
      else timer = setTimeout(() => weigh(path, input.valueAsNumber, false), 50);
    });
  }
  const remove = make(
    "button",
    { class: "plain", "aria-label": `Remove ${path}`, click: () => weigh(path, null) },
    "✕",
  );
  const labels = fullForm(path)
    .replace(/<?-\[.*?\]->?/g, " – ")
    .replaceAll("HetfsTerm", "Term");
  const name = make("div", { title: fullForm(path) }, make("b", {}, path), make("span", { class: "faint" }, labels));
  return make("div", { class: "path" }, name, remove, input, output);
}

/** @param {string[]} labels Those of the source. */
export function showPaths(labels) {
  const weights = chosen();
  const which = JSON.stringify([...weights.keys(), state.get("profile")]);
  if (drawn !== which) {
    // a slider that is being dragged has to stay
    const all = state.has("profile")
      ? "The profile's paths count."
      : "Every relation counts. Choose paths to weigh them.";
    const sliders = [...weights].map(([path, weight]) => slider(path, weight));
    fill(one("#paths"), ...(sliders.length ? sliders : [make("p", { class: "faint" }, all)]));
  }
  drawn = which;
  [...weights.values()].forEach((weight, at) => {
    const row = one("#paths").children[at];
    /** @type {HTMLInputElement} */ (one("input", row)).valueAsNumber = weight;
    one("output", row).textContent = String(weight);
  });
  const others = graph.paths.filter(({ label, path }) => labels.includes(label) && !weights.has(path));
  fill(one("#suggested"), ...others.map(({ path, full }) => chip(`+ ${path}`, () => weigh(path, 1), { title: full })));
  fill(one("#path-error"));
}

onText(one("#type-path"), addPath);
