// What the parameters of the address mean, and which of them carry over to another view or another node.
// docs/guides/explorer.md lists the parameters.

import { address, pick, withChanges } from "./address.js";
import { graph, knownPaths, knownTargets, labelsOf, rememberNode } from "./graph.js";

/** @typedef {import("./graph.js").GraphNode} GraphNode */

/**
 * The parameters that each view has its own values of. While another view is open, they wait in the address under a
 * prefix, such as `similar.where`.
 * @type {Record<string, string[]>}
 */
const VIEW_PARAMETERS = {
  similar: ["profile", "where", "auto"],
  recommend: ["profile", "where", "auto"],
  relate: ["b", "other", "via"],
};

/** The terms of the score that auto may set, apart from `normalize`. They stay when a user adjusts its paths. */
export const SCORE_TERMS = ["content", "centrality", "structure", "unweighted"];

/** The changes that remove the Similar view's paths, and all that says how they are scored. */
export const NO_SCORE_CHOICES = Object.fromEntries(
  ["path", "profile", "auto", "normalize", ...SCORE_TERMS].map((name) => [name, null]),
);

/**
 * Return whether a query parameter is on, or undefined if the URL does not have it.
 * @param {string} name
 */
export function switchState(name, source = address) {
  const value = source.get(name);
  return value ? !/^(false|f|no|n|off|0)$/i.test(value) : undefined;
}

/** Return whether auto makes the choices. It does unless the URL has paths or a profile, or turns it off. */
export function usesAuto(source = address) {
  return !hasOwnChoice(source) && (switchState("auto", source) ?? true);
}

/**
 * Return whether the URL's query parameters give the open view paths or a profile, which take the place of auto.
 * @param {URLSearchParams} source
 */
function hasOwnChoice(source) {
  return source.has("profile") || (viewOf(source) === "similar" && source.has("path"));
}

/** Return the view that a URL's query parameters open: home, similar, recommend, relate, search or map. */
export function viewOf(source = address) {
  const view = source.get("view") ?? "";
  if (source.get("node")) return Object.hasOwn(VIEW_PARAMETERS, view) ? view : "similar";
  if (source.get("text")) return "search";
  return view === "recommend" || (view === "map" && source.get("label")) ? view : "home";
}

/**
 * Return the API route and parameters that fetch the ranking of the Similar, Recommend or Search view. `source` holds
 * the view's query parameters, by default those of the page's URL.
 */
export function rankingRequest(source = address) {
  const route = viewOf(source);
  if (route === "search") return { route, params: pick(["text", "label", "where", "k"], source) };
  const specific = route === "recommend" ? ["type", "given", "unlike"] : ["path", "normalize", ...SCORE_TERMS];
  const params = pick([...specific, "label", "profile", "node", "where", "k"], source);
  if (!hasOwnChoice(source)) params.auto = String(usesAuto(source));
  return { route, params };
}

/**
 * Split a `path` parameter such as "MDM=0.5" into the path's text and its weight.
 * @param {string} item
 */
export function splitWeight(item) {
  const [, text, weight] = /^(.*?)(?:=([\d.e+-]+))?$/s.exec(item) ?? [];
  return { text, weight: Number(weight ?? 1) };
}

/**
 * Write a path and its weight as a `path` parameter, such as "MDM=0.5".
 * @param {string} text
 * @param {number} weight
 */
export function joinWeight(text, weight) {
  return weight === 1 ? text : `${text}=${weight}`;
}

/**
 * Return the saved profile that a query parameter of the page's URL names, or undefined if there is no such profile.
 */
export function chosenProfile(parameter = "profile") {
  return graph.profiles.find(({ name }) => name === address.get(parameter));
}

/**
 * Return the query parameters that open another view of the same node, with the choices last made in that view.
 * `source` holds the parameters to start from, by default those of the page's URL.
 * @param {string} view
 */
export function addressOfView(view, source = address) {
  const current = viewOf(source);
  if (view === current) return source;
  /** @type {import("./address.js").Params} */
  const changes = { view: view === "similar" ? null : view, b: null, other: null, via: null };
  for (const name of VIEW_PARAMETERS[current] ?? []) {
    changes[`${current}.${name}`] = source.getAll(name);
    changes[name] = null;
  }
  for (const name of VIEW_PARAMETERS[view]) {
    changes[name] = source.getAll(`${view}.${name}`);
    changes[`${view}.${name}`] = null;
  }
  // An address of the Relate view may hold the Similar view's parameters without their prefix.
  for (const name of current === "relate" ? VIEW_PARAMETERS.similar : []) {
    if (source.has(name)) changes[view === "similar" ? name : `similar.${name}`] = source.getAll(name);
  }
  return withChanges(changes, source);
}

/**
 * Return the page's query parameters with another node as the source. Paths, profiles and other choices that cannot
 * apply to that node's labels are left out.
 * @param {GraphNode} node
 */
export function addressOfNode(node) {
  rememberNode(node);
  const labels = labelsOf(node);
  const currentLabel = address.get("label") ?? "";
  const startOf = (/** @type {string} */ item) => knownPaths.get(splitWeight(item).text)?.start ?? currentLabel;
  const paths = address.getAll("path").filter((item) => labels.includes(startOf(item)));
  const sameLabel = address.has("node") && labels.includes(currentLabel);
  if (!sameLabel && !paths.length) {
    return withChanges({ node: node.key, label: labels[0], ...pick(["normalize", "k"]) }, "");
  }

  /** @type {import("./address.js").Params} */
  const changes = { node: node.key, label: sameLabel ? currentLabel : labels[0], path: paths };
  for (const name of ["profile", "similar.profile", "recommend.profile"]) {
    if (!labels.includes(chosenProfile(name)?.label ?? "")) changes[name] = null;
  }
  const targetStarts = knownTargets.get(address.get("type") ?? "")?.map(({ start }) => start) ?? [currentLabel];
  if (!targetStarts.some((start) => labels.includes(start))) {
    Object.assign(changes, { type: null, given: null, given_label: null, unlike: null, unlike_label: null });
  }
  for (const prefix of ["", "relate."]) {
    const isSecondNode = address.get(`${prefix}b`) === node.key && labels.includes(address.get(`${prefix}other`) ?? "");
    const closesTours = !prefix && viewOf() !== "relate";
    if (isSecondNode || closesTours) Object.assign(changes, { [`${prefix}b`]: null, [`${prefix}other`]: null });
    changes[`${prefix}via`] = null;
  }
  return withChanges(changes);
}

/**
 * Return the query parameters that search for a text. Within the Search view, its other choices are kept.
 * @param {string} text
 */
export function addressOfText(text) {
  return withChanges({ text, ...pick(viewOf() === "search" ? ["label", "where", "k"] : ["k"]) }, "");
}

/**
 * Return the query parameters that open the map of a label.
 * @param {string} label
 */
export function addressOfMap(label) {
  return withChanges({ view: "map", label }, "");
}

/**
 * Return the query parameters that make a node the second of a pair, for the tours to it or for the Relate view.
 * @param {GraphNode} node
 */
export function asSecondNode(node) {
  rememberNode(node);
  return { b: node.key, other: labelsOf(node)[0], via: null };
}
