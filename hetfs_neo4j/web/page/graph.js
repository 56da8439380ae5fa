// What the page knows about the graph: its schema, and the nodes and paths that it has looked up.

import { catchRefusal, Refusal, request } from "./api.js";

/** @typedef {{label: string, key: string, name: string, detail?: string}} GraphNode `label` joins all by ":". */
/** @typedef {{type: string, to: string, text: string, back: string}} Step `back` is its text in the other direction. */
/** @typedef {{label: string, nodes: number, own: boolean, text: string, steps: Step[]}} Label Terms are not `own`. */
/** @typedef {{path: string, words: string, full: string, start: string, end: string, mirrored: boolean}} Path */
/**
 * @typedef {object} Target One thing that can be recommended: a relationship type or a path, read from one label.
 * @property {string} type
 * @property {string} words
 * @property {string} start The label of the node that gets the recommendations.
 * @property {string[]} ends The labels of what is recommended.
 * @property {number} edges
 * @property {boolean} forward Whether it follows the direction of the relationships.
 */
/**
 * @typedef {object} Profile
 * @property {string} name
 * @property {string} task
 * @property {string} target
 * @property {string} label The label of the source nodes that it was tuned for.
 * @property {boolean} normalize
 * @property {{path: string, words: string, weight: number}[]} paths
 */

export const graph = {
  title: "",
  /** Whether it can be searched by text. */
  searchable: false,
  /** @type {Label[]} The narrowest first. */
  labels: [],
  /** @type {Profile[]} */
  profiles: [],
  /** @type {{label: string, path: string, words: string, full: string}[]} */
  suggestedPaths: [],
  /** @type {Target[]} Every relationship type, from each label that has it. */
  targets: [],
  svg: "",
};

/** @type {Map<string, GraphNode>} By `nodeCacheKey`. */
const knownNodes = new Map();
/** @type {Map<string, Path>} By the text that was looked up. */
export const knownPaths = new Map();
/** @type {Map<string, Target[]>} By the text that was looked up. */
export const knownTargets = new Map();

const nodeCacheKey = (/** @type {string} */ text, label = "") => JSON.stringify([text, label]);

/**
 * Load the labels, profiles, suggested paths, relations to recommend along and schema picture into `graph`.
 * @param {AbortSignal} signal
 */
export async function loadGraph(signal) {
  const [choices, schema, targets, svg] = await Promise.all([
    request("choices", {}, signal),
    request("schema", {}, signal),
    request("targets", {}, signal),
    request("schema", { format: "svg" }, signal),
  ]);
  Object.assign(graph, choices.body, { suggestedPaths: schema.body.paths, targets: targets.body, svg: svg.body });
  for (const { label, ...spellings } of graph.suggestedPaths) {
    knownPaths.set(spellings.path, { ...spellings, start: label, end: label, mirrored: true });
  }
}

/**
 * Return the names of a node's labels, starting with the label that has the fewest nodes.
 * @param {{label: string}} node
 */
export function labelsOf(node) {
  return graph.labels.map(({ label }) => label).filter((label) => `:${node.label}:`.includes(`:${label}:`));
}

/**
 * Return a path in words. Where several relationship types join the same two labels, it names the types it takes.
 * @param {{words: string, full: string}} path
 */
export function describePath({ words, full }) {
  const typesWithRivals = graph.labels.flatMap(({ steps }) =>
    steps.filter((step) => steps.some(({ type, to }) => to === step.to && type !== step.type)).map(({ type }) => type),
  );
  const pathTypes = [...full.matchAll(/\[(.*?)\]/g)].flatMap(([, types]) => types.replaceAll("`", "").split("|"));
  const named = new Set(pathTypes.filter((type) => typesWithRivals.includes(type)));
  return named.size ? `${words}, by ${[...named].join(" and ")}` : words;
}

/**
 * Return a node's key if it is worth showing beside the name, else "". Neo4j's element ids are not.
 * @param {GraphNode} node
 */
export function readableKey({ key, name }) {
  return key === name || /^\d:[0-9a-f-]{36}:\d+$/.test(key) ? "" : key;
}

/**
 * Cache a node that came in a reply, so that `findNode` needs no request for it.
 * @param {GraphNode} node
 */
export function rememberNode(node) {
  for (const label of labelsOf(node)) knownNodes.set(nodeCacheKey(node.key, label), node);
}

/**
 * Look a key or a name up under each label in turn, and return the first node that it names without ambiguity.
 * @param {string} text
 * @param {(string | undefined)[]} labels Undefined stands for any label.
 * @returns {Promise<GraphNode | undefined>}
 */
export async function findNode(text, labels) {
  for (const label of new Set(labels)) {
    const cached = knownNodes.get(nodeCacheKey(text, label));
    if (cached) return cached;
    const reply = await request("node", { node: text, label }).catch(catchRefusal);
    if (reply instanceof Refusal) continue;
    knownNodes.set(nodeCacheKey(text, label), reply.body);
    rememberNode(reply.body);
    return reply.body;
  }
  return undefined;
}

/**
 * Have the server parse a meta-path's text, and cache and return its spellings and end labels. Throws a Refusal if the
 * text is no valid path.
 * @param {string} text
 * @returns {Promise<Path>}
 */
export async function readPath(text) {
  const path = knownPaths.get(text) ?? (await request("path", { path: text })).body;
  knownPaths.set(text, path).set(path.path, path);
  return path;
}

/**
 * Return the ways to recommend along a relationship type or path: an entry for each label that it can start at, the
 * likeliest first. The server is asked only for a text that is not known yet.
 * @param {string} text
 * @returns {Promise<Target[]>}
 */
export async function readTargets(text) {
  const targets = knownTargets.get(text) ?? graph.targets.filter(({ type }) => type === text);
  if (!targets.length) targets.push(...(await request("targets", { type: text })).body);
  knownTargets.set(text, targets).set(targets[0].type, targets);
  return targets;
}
