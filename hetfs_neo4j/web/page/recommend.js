// The Recommend view: what a node, or someone with a list of liked and disliked things, is likeliest to link to next.
//
// A target is a relationship type or a path, read from one label. With a source node, the address's `label` is that
// node's. For a list alone it is the label that the target starts at, which fixes the direction of the type.

import { address, completeAddress, navigate, withChanges } from "./address.js";
import { catchRefusal, Refusal } from "./api.js";
import { chip, faint, fill, onSubmitText, removableChip, select } from "./dom.js";
import { showErrorBeside, tryChoice } from "./errors.js";
import { findNode, graph, labelsOf, readTargets, rememberNode } from "./graph.js";
import { addOptionControls, profileRefusal } from "./options.js";
import { chosenProfile, usesAuto } from "./question.js";
import { showInsteadOfRanking, showRanking } from "./ranking.js";
import { createSearchBox } from "./search.js";

/** @typedef {import("./graph.js").GraphNode} GraphNode */
/** @typedef {import("./graph.js").Target} Target */
/**
 * @typedef {object} ListItem A liked or disliked thing.
 * @property {string} kind The query parameter that holds it: "given" if it is liked, and "unlike" if it is disliked.
 * @property {string} text
 * @property {string} label
 * @property {GraphNode} [node] The node that the text names.
 */

const KINDS = ["given", "unlike"];
const card = select("#recommended");
const targetForm = select("#type-target");
/** @type {HTMLInputElement} */
const autoBox = select("#fit");
/** @type {{source?: GraphNode, list: ListItem[], target?: Target}} What the view was last drawn for. */
let shown = { list: [] };

const showOptions = addOptionControls(select("#recommend"), (profile) => {
  if (!profile) return addressWithTarget(shown.target);
  return withChanges({ profile: profile.name, type: null, ...(!shown.source && { label: profile.label }) });
});
const [likedSearch, dislikedSearch] = KINDS.map((kind) =>
  createSearchBox(select(`#search-${kind}`), "", (node) => addToList(kind, node)),
);
autoBox.addEventListener("change", () =>
  navigate(withChanges({ auto: autoBox.checked ? null : "false" }, addressWithTarget(shown.target))),
);
onSubmitText(targetForm, (text) => tryChoice(targetForm, () => addressWithTypedTarget(text)));

/**
 * Draw the Recommend view from the page's URL. Also complete the URL with the relation or path to recommend along, and
 * with the listed nodes' labels.
 * @param {GraphNode | undefined} source Undefined for a list of liked things alone.
 * @param {AbortSignal} signal Aborted when the address changes again.
 */
export async function showRecommend(source, signal) {
  const profile = chosenProfile();
  const typeText = profile?.task === "recommend" ? profile.target : address.get("type");
  const readings = typeText ? await readTargets(typeText).catch(catchRefusal) : byPreference(graph.targets, source);
  const candidates = readings instanceof Refusal ? [] : startingAt(readings, profile?.label ?? address.get("label"));
  const list = await resolveList(candidates.filter((target) => suitsSource(target, source)));
  const profiles = await fittingProfiles(source, list);
  signal.throwIfAborted();

  const undecided = !source && !typeText && !list.length; // the first listed node will decide
  const target = undecided ? undefined : candidates.find((candidate) => suits(candidate, source, list));
  shown = { source, list, target };
  completeAddress(listParams(list));
  if (target) completeAddress({ type: profile ? null : target.type, ...(!source && { label: target.start }) });
  showTargets();
  showList();
  showOptions(profiles, Boolean(source) || address.has("given"));
  autoBox.checked = usesAuto();

  const refusal = profileRefusal(profiles) ?? (readings instanceof Refusal ? readings : undefined);
  if (refusal) return showInsteadOfRanking(card, new Refusal(refusal.message, refusal.parameter ?? "type"));
  return showRecommendations(typeText ? candidates : []);
}

/**
 * Show the recommendations for the current source node and listed nodes, or else say why there can be none.
 * @param {Target[]} chosenReadings The ways to follow the type that the URL or its profile names. Empty if none is.
 */
function showRecommendations(chosenReadings) {
  const { source, list, target } = shown;
  const missing = list.find(({ node }) => !node);
  if (missing) {
    const text = `No ${missing.label || "node"} has the key or name "${missing.text}". Remove it from the list.`;
    return showInsteadOfRanking(card, new Refusal(text));
  }
  if (!source && !address.has("given")) {
    return showInsteadOfRanking(card, "Add a few things that you like, and see what goes with them.");
  }
  if (!target && chosenReadings.length)
    return showInsteadOfRanking(card, new Refusal(whyUnsuited(chosenReadings), "type"));
  if (!target) return showInsteadOfRanking(card, "There is no relation to recommend by.");
  const emptyText = address.has("where")
    ? "Nothing passes the filter. Loosen it."
    : "Nothing is left to recommend. Try another relation.";
  return showRanking(card, { title: "Likeliest to be linked next", emptyText, rowAction: dislikeButton });
}

/**
 * Create a row's button that puts its node among the disliked ones.
 * @param {GraphNode} row
 */
function dislikeButton(row) {
  return chip(["Dislike"], () => addToList("unlike", row), { "aria-label": `Dislike ${row.name}` });
}

/**
 * Return the relations to recommend along, sorted so that the default comes first: the one with the most relationships.
 * With no source node, those that follow their relationships' direction come before all others.
 * @param {Target[]} targets
 * @param {GraphNode} [source]
 */
function byPreference(targets, source) {
  return targets.toSorted((a, b) => (source ? 0 : Number(b.forward) - Number(a.forward)) || b.edges - a.edges);
}

/**
 * Narrow the relations to recommend along by their start label, as the API does. If a relationship type has an entry
 * that starts at `label`, drop its entries that start elsewhere. Other types, and the order, stay as they are.
 * @param {Target[]} targets
 * @param {string | null} label
 */
function startingAt(targets, label) {
  const settledTypes = targets.filter(({ start }) => start === label).map(({ type }) => type);
  return targets.filter(({ type, start }) => start === label || !settledTypes.includes(type));
}

/**
 * Return whether a relation to recommend along starts at a label of the source node. With no source node, any does.
 * @param {Target} target
 * @param {GraphNode} [source]
 */
function suitsSource({ start }, source) {
  return !source || labelsOf(source).includes(start);
}

/**
 * Return whether a relation to recommend along starts at a label of the source node, if there is one, and ends at a
 * label of every listed node.
 * @param {Target} target
 * @param {GraphNode | undefined} source
 * @param {{node?: GraphNode}[]} list
 */
function suits(target, source, list) {
  const leadsTo = (/** @type {GraphNode} */ node) => labelsOf(node).some((label) => target.ends.includes(label));
  return suitsSource(target, source) && list.every(({ node }) => !node || leadsTo(node));
}

/**
 * Return the message that says why a relationship type or path does not suit the source node or the listed nodes.
 * `readings` has an entry for each label that the type or path can start at.
 * @param {Target[]} readings
 */
function whyUnsuited(readings) {
  const { source, list } = shown;
  const fromSource = readings.find((target) => suitsSource(target, source));
  const { type, words, ends } = fromSource ?? readings[0];
  if (source && !fromSource) {
    return `${type} (${words}) does not start at ${labelsOf(source).join(" or ")}, so it does not fit ${source.name}.`;
  }
  const listedLabels = [...new Set(list.map(({ label }) => label))].join(" and ");
  return `${type} leads to ${ends.join(" or ")}, but the list holds ${listedLabels} nodes. Empty the list to use it.`;
}

/**
 * Return the saved recommending profiles that suit the source node and the list.
 * @param {GraphNode | undefined} source
 * @param {ListItem[]} list
 */
async function fittingProfiles(source, list) {
  const profiles = graph.profiles.filter(({ task }) => task === "recommend");
  const readings = await Promise.all(profiles.map(({ target }) => readTargets(target).catch(catchRefusal)));
  return profiles.filter(({ label }, position) => {
    const targets = readings[position];
    return !(targets instanceof Refusal) && startingAt(targets, label).some((target) => suits(target, source, list));
  });
}

/**
 * Return the page's query parameters, changed to drop any profile and to recommend along `target`, a relationship type
 * or path. With no `target`, the parameters name none, so the page picks its default.
 * @param {Target} [target]
 */
function addressWithTarget(target) {
  return withChanges({ type: target?.type, profile: null, ...(!shown.source && { label: target?.start }) });
}

/**
 * Return the page's query parameters, changed to recommend along the relationship type or path that the user typed.
 * Throws a Refusal if it does not suit the source node and the listed nodes.
 * @param {string} text
 */
async function addressWithTypedTarget(text) {
  const readings = await readTargets(text);
  const suiting = readings.filter((target) => suits(target, shown.source, shown.list));
  if (!suiting.length) throw new Refusal(whyUnsuited(readings));
  return addressWithTarget(startingAt(suiting, address.get("label"))[0]);
}

/**
 * Show a button for each relation to recommend along that suits the source and the listed nodes; press the current one.
 */
function showTargets() {
  const { source, list, target: current } = shown;
  const suiting = graph.targets.filter((target) => suits(target, source, list));
  const listIsEmpty = !source && !list.length;
  // For a source node the address names only the type, so each type is offered once.
  const identity = (/** @type {Target} */ { type, start }) => JSON.stringify([type, !source && start]);
  const offered = source
    ? startingAt(suiting, address.get("label"))
    : suiting.filter(({ forward }) => forward || !listIsEmpty);
  const targets = [...offered, ...(current ? [current] : [])].filter(
    (target, position, all) => position === all.findIndex((other) => identity(other) === identity(target)),
  );

  /**
   * Create the button that chooses a relation to recommend along. With no `target`, the button leaves the choice to the
   * first listed node.
   * @param {Target} [target]
   */
  function targetChip(target) {
    const pressed = target && current ? identity(target) === identity(current) : target === current;
    const content = target ? [target.type, " ", faint(target.words)] : ["Decide by my first pick"];
    const choose = () => pressed || tryChoice(targetForm, () => addressWithTarget(target));
    return chip(content, choose, { "aria-pressed": String(pressed) });
  }

  fill(select("#types"), listIsEmpty && targetChip(), ...targets.map(targetChip));
}

/**
 * Return the list in the page's URL, each item as a key or name with its label. The label is "" if the URL lacks it.
 * @returns {ListItem[]}
 */
function listInAddress() {
  return KINDS.flatMap((kind) => {
    const texts = address.getAll(kind);
    const labels = address.getAll(`${kind}_label`);
    return texts.map((text, position) => ({
      kind,
      text,
      label: labels.length === texts.length ? labels[position] : "",
    }));
  });
}

/**
 * Return the query parameters `given`, `given_label`, `unlike` and `unlike_label`, which store a list in the URL.
 * @param {ListItem[]} list
 */
function listParams(list) {
  /** @type {import("./address.js").Params} */
  const params = {};
  for (const kind of KINDS) {
    const items = list.filter((item) => item.kind === kind);
    params[kind] = items.map(({ text }) => text);
    // Texts and labels are matched by position, so "?" holds the place of a label that could not be found.
    params[`${kind}_label`] = items.map(({ label }) => label || "?");
  }
  return params;
}

/**
 * Look up the listed nodes that the page's URL names. One without a label is looked for under the labels that the
 * `targets` end at, and then under any label.
 * @param {Target[]} targets
 * @returns {Promise<ListItem[]>}
 */
function resolveList(targets) {
  const likelyLabels = [...targets.flatMap(({ ends }) => ends), undefined];
  const lookups = listInAddress().map(async ({ kind, text, label }) => {
    const [stated] = labelsOf({ label });
    const node = await findNode(text, stated ? [stated] : likelyLabels);
    return { kind, text, label: stated ?? (node ? labelsOf(node)[0] : ""), node };
  });
  return Promise.all(lookups);
}

/** Show the list as removable chips, and restrict its search boxes to the labels that are being recommended. */
function showList() {
  const ends = shown.target?.ends ?? [];
  likedSearch.restrictTo(ends, ends.length ? `Add a liked ${ends.join(" or ")}` : "Add anything you like");
  dislikedSearch.restrictTo(ends, ends.length ? `Add a disliked ${ends.join(" or ")}` : "Add anything you dislike");

  /** @param {ListItem} item */
  function itemChip({ text, label, node }) {
    const remaining = () => listInAddress().filter((other) => other.text !== text || other.label !== (label || "?"));
    return removableChip(node?.name ?? text, () => navigate(withChanges(listParams(remaining()))));
  }

  for (const kind of KINDS) fill(select(`#${kind}`), ...shown.list.filter((item) => item.kind === kind).map(itemChip));
}

/**
 * Add a node to the list, unless nothing can be recommended for it. If it is in the list already, it moves.
 * @param {string} kind "given" or "unlike".
 * @param {GraphNode} node
 */
function addToList(kind, node) {
  if (!shown.target && !graph.targets.some((target) => suits(target, shown.source, [{ node }]))) {
    const reason = `No relation leads to ${node.label} nodes, so nothing can be recommended for ${node.name}.`;
    return showErrorBeside(select(`#${kind}`), new Refusal(reason));
  }
  rememberNode(node);
  const labels = labelsOf(node);
  const others = listInAddress().filter(({ text, label }) => text !== node.key || !labels.includes(label));
  navigate(withChanges(listParams([...others, { kind, text: node.key, label: labels[0] }])));
}
