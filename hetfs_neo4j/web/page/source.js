// The source node, which the question is about: looking it up, and the heading that shows it.

import { address, completeAddress, link, withChanges } from "./address.js";
import { abortPending, request } from "./api.js";
import { faint, fill, make, message, select } from "./dom.js";
import { findNode, labelsOf, readableKey, readPath, readTargets, rememberNode } from "./graph.js";
import { chosenProfile, splitWeight, viewOf } from "./question.js";
import { describeNode, searchNodes } from "./search.js";

/** @typedef {import("./graph.js").GraphNode} GraphNode */

const properties = select("#properties");
let shownNode = "";

/**
 * Look up the source node by the key or name `text`, and write its label into the page's URL. Returns undefined if the
 * text fits no node, or several.
 * @param {string} text
 * @param {AbortSignal} signal
 */
export async function resolveSource(text, signal) {
  const label = address.get("label");
  const candidates = label ? [label] : await impliedLabels();
  const node = await findNode(text, label ? candidates : [...candidates, undefined]);
  signal.throwIfAborted();
  if (!node) return undefined;
  const labels = labelsOf(node);
  completeAddress({ label: candidates.find((candidate) => labels.includes(candidate)) ?? labels[0] });
  return node;
}

/**
 * Return the labels that the source node is expected to have: those at which the profile, relationship type or first
 * path in the page's URL starts. The API looks for the node under these labels.
 */
async function impliedLabels() {
  const profile = chosenProfile();
  if (profile) return [profile.label];
  const type = address.get("type");
  const path = address.get("path");
  try {
    if (viewOf() === "recommend" && type) return (await readTargets(type)).map(({ start }) => start);
    if (viewOf() === "similar" && path) return [(await readPath(splitWeight(path).text)).start];
  } catch {
    // The view reports a type or a path that cannot be read.
  }
  return [];
}

/**
 * Create the error message for a key or name in the page's URL that fits no node or several, with links to the nodes
 * that it may mean.
 * @param {string} text
 * @param {[key: string, label: string]} parameters The parameters that hold the text and its label.
 * @param {AbortSignal} signal
 */
export async function unknownNodeMessage(text, [keyParameter, labelParameter], signal) {
  const label = address.get(labelParameter);
  const matches = await searchNodes(text, [], signal);
  const namesakes = matches.filter(
    (node) =>
      [node.key, node.name].some((name) => name.toLowerCase() === text.toLowerCase()) &&
      (!label || labelsOf(node).includes(label)),
  );
  const ambiguous = namesakes.length > 1;
  const choices = (ambiguous ? namesakes : matches).map((node) => {
    rememberNode(node);
    const destination = () => withChanges({ [keyParameter]: node.key, [labelParameter]: labelsOf(node)[0] });
    return make("div", {}, link(destination, node.name), " ", faint(describeNode(node)));
  });
  const advice = choices.length ? "Choose one of these, or search for another." : "Search for another.";
  const problem = ambiguous
    ? `Several nodes are called "${text}".`
    : `No ${label ?? "node"} has the key or name "${text}".`;
  return message("error", `${problem} ${advice}`, ...choices);
}

/**
 * Show the source node's name, labels, key and properties in the heading. Returns whether the heading changed.
 * @param {GraphNode | undefined} node
 * @param {string} title The heading of a view that has no source node.
 */
export function showSource(node, title) {
  const identity = JSON.stringify(node ? [node.label, node.key] : title);
  if (identity === shownNode) return false;
  shownNode = identity;
  select("#name").textContent = node?.name ?? title;
  fill(select("#about"), node && make("span", { class: "chip" }, node.label), node && faint(readableKey(node)));
  properties.hidden = !node;
  showProperties([]);
  const signal = abortPending(properties);
  if (node) {
    request("node", { node: node.key, label: labelsOf(node)[0] }, signal).then(
      ({ body }) => showProperties(Object.entries(body.properties), node),
      () => (shownNode = signal.aborted ? shownNode : ""), // the next drawing tries again
    );
  }
  return true;
}

/**
 * Show properties as one line under the heading, which unfolds to a list of all. The line keeps its height when it is
 * empty, so that the controls below stay where they are.
 * @param {[name: string, value: unknown][]} entries
 * @param {GraphNode} [node] Values that only repeat its name or key are left out of the line.
 */
function showProperties(entries, node) {
  const texts = entries.map(([name, value]) => [name, [value].flat().join(", ")]);
  const informative = texts.filter(([, text]) => text !== node?.name && text !== node?.key);
  const shortestFirst = informative.toSorted(([, a], [, b]) => a.length - b.length);
  const summary = make("summary", {}, shortestFirst.map(([name, text]) => `${name}: ${text}`).join(" · "));
  const list = make("dl", {}, ...texts.flatMap(([name, text]) => [make("dt", {}, name), make("dd", {}, text)]));
  fill(properties, informative.length > 0 && make("details", {}, summary, list));
}
