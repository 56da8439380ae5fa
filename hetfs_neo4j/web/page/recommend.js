// The Recommend view: what a node, or someone with a list of liked things, is likeliest to link to next.
//
// A target is a relationship type or a path, read from one label. With a source node, the address's `label` is that
// node's. For a list alone it is the label that the target starts at, which fixes the direction of the type.

import { address, completeAddress, navigate, withChanges } from "./address.js";
import { catchRefusal, Refusal } from "./api.js";
import { chip, faint, fill, onSubmitText, removableChip, select } from "./dom.js";
import { showErrorBeside, tryChoice } from "./errors.js";
import { findNode, graph, labelsOf, readTargets, rememberNode } from "./graph.js";
import { addOptionControls, profileRefusal } from "./options.js";
import { chosenProfile } from "./question.js";
import { showInsteadOfRanking, showRanking } from "./ranking.js";
import { createSearchBox } from "./search.js";

/** @typedef {import("./graph.js").GraphNode} GraphNode */
/** @typedef {import("./graph.js").Target} Target */
/** @typedef {{text: string, label: string, node?: GraphNode}} Liked An item of the list, and the node that it names. */

const card = select("#recommended");
const targetForm = select("#type-target");
/** @type {{source?: GraphNode, liked: Liked[], target?: Target}} What the view was last drawn for. */
let shown = { liked: [] };

const showOptions = addOptionControls(select("#recommend"), (profile) => {
  if (!profile) return addressWithTarget(shown.target);
  return withChanges({ profile: profile.name, type: null, ...(!shown.source && { label: profile.label }) });
});
const likedSearch = createSearchBox(select("#search-given"), "Add something liked", addLiked);
onSubmitText(targetForm, (text) => tryChoice(targetForm, () => addressWithTypedTarget(text)));

/**
 * Draw the Recommend view from the page's URL. Also complete the URL with the relation or path to recommend along, and
 * with the liked nodes' labels.
 * @param {GraphNode | undefined} source Undefined for a list of liked things alone.
 * @param {AbortSignal} signal Aborted when the address changes again.
 */
export async function showRecommend(source, signal) {
  const profile = chosenProfile();
  const typeText = profile?.task === "recommend" ? profile.target : address.get("type");
  const readings = typeText ? await readTargets(typeText).catch(catchRefusal) : byPreference(graph.targets, source);
  const candidates = readings instanceof Refusal ? [] : startingAt(readings, profile?.label ?? address.get("label"));
  const liked = await resolveLiked(candidates.filter((target) => suitsSource(target, source)));
  const profiles = await fittingProfiles(source, liked);
  signal.throwIfAborted();

  const undecided = !source && !typeText && !liked.length; // the first liked node will decide
  const target = undecided ? undefined : candidates.find((candidate) => suits(candidate, source, liked));
  shown = { source, liked, target };
  completeAddress(likedParams(liked));
  if (target) completeAddress({ type: profile ? null : target.type, ...(!source && { label: target.start }) });
  showTargets();
  showLiked();
  showOptions(profiles, Boolean(source || liked.length));

  const refusal = profileRefusal(profiles) ?? (readings instanceof Refusal ? readings : undefined);
  if (refusal) return showInsteadOfRanking(card, new Refusal(refusal.message, refusal.parameter ?? "type"));
  return showRecommendations(typeText ? candidates : []);
}

/**
 * Show the recommendations for the current source node and liked nodes, or else say why there can be none.
 * @param {Target[]} chosenReadings The ways to follow the type that the URL or its profile names. Empty if none is.
 */
function showRecommendations(chosenReadings) {
  const { source, liked, target } = shown;
  const missing = liked.find(({ node }) => !node);
  if (missing) {
    const text = `No ${missing.label || "node"} has the key or name "${missing.text}". Remove it from the list.`;
    return showInsteadOfRanking(card, new Refusal(text));
  }
  if (!source && !liked.length) {
    return showInsteadOfRanking(card, "Add a few things that you like, and see what goes with them.");
  }
  if (!target && chosenReadings.length)
    return showInsteadOfRanking(card, new Refusal(whyUnsuited(chosenReadings), "type"));
  if (!target) return showInsteadOfRanking(card, "There is no relation to recommend by.");
  const emptyText = address.has("where")
    ? "Nothing passes the filter. Loosen it."
    : "Nothing is left to recommend. Try another relation.";
  return showRanking(card, { title: "Likeliest to be linked next", emptyText });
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
 * label of every liked node.
 * @param {Target} target
 * @param {GraphNode | undefined} source
 * @param {{node?: GraphNode}[]} liked
 */
function suits(target, source, liked) {
  const leadsTo = (/** @type {GraphNode} */ node) => labelsOf(node).some((label) => target.ends.includes(label));
  return suitsSource(target, source) && liked.every(({ node }) => !node || leadsTo(node));
}

/**
 * Return the message that says why a relationship type or path does not suit the source node or the liked nodes.
 * `readings` has an entry for each label that the type or path can start at.
 * @param {Target[]} readings
 */
function whyUnsuited(readings) {
  const { source, liked } = shown;
  const fromSource = readings.find((target) => suitsSource(target, source));
  const { type, words, ends } = fromSource ?? readings[0];
  if (source && !fromSource) {
    return `${type} (${words}) does not start at ${labelsOf(source).join(" or ")}, so it does not fit ${source.name}.`;
  }
  const likedLabels = [...new Set(liked.map(({ label }) => label))].join(" and ");
  return `${type} leads to ${ends.join(" or ")}, but the list holds ${likedLabels} nodes. Empty the list to use it.`;
}

/**
 * Return the saved recommending profiles that suit the source node and the liked list.
 * @param {GraphNode | undefined} source
 * @param {Liked[]} liked
 */
async function fittingProfiles(source, liked) {
  const profiles = graph.profiles.filter(({ task }) => task === "recommend");
  const readings = await Promise.all(profiles.map(({ target }) => readTargets(target).catch(catchRefusal)));
  return profiles.filter(({ label }, position) => {
    const targets = readings[position];
    return !(targets instanceof Refusal) && startingAt(targets, label).some((target) => suits(target, source, liked));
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
 * Throws a Refusal if it does not suit the source node and the liked nodes.
 * @param {string} text
 */
async function addressWithTypedTarget(text) {
  const readings = await readTargets(text);
  const suiting = readings.filter((target) => suits(target, shown.source, shown.liked));
  if (!suiting.length) throw new Refusal(whyUnsuited(readings));
  return addressWithTarget(startingAt(suiting, address.get("label"))[0]);
}

/**
 * Show a button for each relation to recommend along that suits the source and the liked nodes; press the current one.
 */
function showTargets() {
  const { source, liked, target: current } = shown;
  const suiting = graph.targets.filter((target) => suits(target, source, liked));
  const listIsEmpty = !source && !liked.length;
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
   * first liked node.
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
 * Return the liked nodes in the page's URL, each as a key or name with its label. The label is "" if the URL lacks it.
 */
function likedInAddress() {
  const texts = address.getAll("given");
  const labels = address.getAll("given_label");
  return texts.map((text, position) => ({ text, label: labels.length === texts.length ? labels[position] : "" }));
}

/**
 * Return the query parameters `given` and `given_label`, which store a list of liked nodes in the page's URL.
 * @param {Liked[]} liked
 */
function likedParams(liked) {
  // The two lists are matched by position, so "?" holds the place of a label that could not be found.
  return { given: liked.map(({ text }) => text), given_label: liked.map(({ label }) => label || "?") };
}

/**
 * Look up the liked nodes that the page's URL names. One without a label is looked for under the labels that the
 * `targets` end at, and then under any label.
 * @param {Target[]} targets
 * @returns {Promise<Liked[]>}
 */
function resolveLiked(targets) {
  const likelyLabels = [...targets.flatMap(({ ends }) => ends), undefined];
  const lookups = likedInAddress().map(async ({ text, label }) => {
    const [stated] = labelsOf({ label });
    const node = await findNode(text, stated ? [stated] : likelyLabels);
    return { text, label: stated ?? (node ? labelsOf(node)[0] : ""), node };
  });
  return Promise.all(lookups);
}

/** Show the liked nodes as removable chips, and restrict their search box to the labels that are being recommended. */
function showLiked() {
  const ends = shown.target?.ends ?? [];
  likedSearch.restrictTo(ends, ends.length ? `Add a liked ${ends.join(" or ")}` : "Add anything you like");
  const chips = shown.liked.map(({ text, label, node }) =>
    removableChip(node?.name ?? text, () => {
      const remaining = likedInAddress().filter((other) => other.text !== text || other.label !== (label || "?"));
      navigate(withChanges(likedParams(remaining)));
    }),
  );
  fill(select("#given"), ...chips);
}

/**
 * Add a node to the liked list, unless it is there already or nothing can be recommended for it.
 * @param {GraphNode} node
 */
function addLiked(node) {
  if (!shown.target && !graph.targets.some((target) => suits(target, shown.source, [{ node }]))) {
    const reason = `No relation leads to ${node.label} nodes, so nothing can be recommended for ${node.name}.`;
    return showErrorBeside(likedSearch.input, new Refusal(reason));
  }
  rememberNode(node);
  const liked = likedInAddress();
  const labels = labelsOf(node);
  if (liked.some(({ text, label }) => text === node.key && labels.includes(label))) return;
  navigate(withChanges(likedParams([...liked, { text: node.key, label: labels[0] }])));
}
