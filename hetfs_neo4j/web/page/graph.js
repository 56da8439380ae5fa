// What the page knows of the graph as a whole.

import { ask } from "./api.js";
import { changed, part, state } from "./address.js";

/** @typedef {{label: string, key: string, name: string}} Found */
/** @typedef {{type: string, to: string, edges: number, text: string, back: string}} Step */
/** @typedef {{label: string, nodes: number, own: boolean, text: string, steps: Step[]}} Label */

export const graph = {
  title: "",
  /** @type {Label[]} The narrowest first. */
  labels: [],
  /** @type {{name: string, task: string, target: string, label: string}[]} */
  profiles: [],
  /** @type {{label: string, path: string, full: string}[]} */
  paths: [],
  svg: "",
};

/** @param {AbortSignal} signal */
export async function readGraph(signal) {
  const asked = [ask("choices", {}, signal), ask("schema", {}, signal), ask("schema", { format: "svg" }, signal)];
  const [choices, schema, svg] = await Promise.all(asked);
  Object.assign(graph, choices.body, { paths: schema.body.paths, svg: svg.body });
}

/**
 * The labels of a node that was found, the narrowest first.
 * @param {Found} node
 */
export function labelsOf(node) {
  return graph.labels.filter(({ label }) => `:${node.label}:`.includes(`:${label}:`));
}

/**
 * The state that goes on from another node. Under the same label, the question stays.
 * @param {Found} node
 */
export function from(node) {
  const labels = labelsOf(node).map(({ label }) => label);
  if (labels.includes(state.get("label") ?? ""))
    return changed({ node: node.key, b: null, other: null, via: null, given: null });
  return changed({ node: node.key, label: labels[0], ...part("k") }, "");
}

/**
 * @param {string} text A key or a name.
 * @param {string | null | undefined} label
 * @param {AbortSignal} signal
 * @returns {Promise<Found | undefined>}
 */
export async function named(text, label, signal) {
  const [found] = (await ask("find", { text, label, k: "1" }, signal)).body;
  return found && [found.key, found.name].some((own) => own.toLowerCase() === text.toLowerCase()) ? found : undefined;
}

/**
 * A node's key, where it says something that its name does not.
 * @param {Found} node
 */
export function telling({ key, name }) {
  return key === name || /^\d:[0-9a-f-]{36}:\d+$/.test(key) ? "" : key;
}
