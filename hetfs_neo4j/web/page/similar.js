// The Similar view: the nodes that are most like the source node, and the tours to one of them.

import { address, completeAddress, link, pick, withChanges } from "./address.js";
import { Refusal } from "./api.js";
import { withAutoSpeltOut } from "./auto.js";
import { setBuilderStart } from "./builder.js";
import { reveal, select } from "./dom.js";
import { findNode, graph, labelsOf } from "./graph.js";
import { addOptionControls, profileRefusal } from "./options.js";
import { chosenPaths, chosenWeights, showPaths } from "./paths.js";
import { addressOfView, asSecondNode, SCORE_TERMS, usesAuto } from "./question.js";
import { showInsteadOfRanking, showRanking } from "./ranking.js";
import { hideTours, showTours } from "./tours.js";

/** @typedef {import("./graph.js").GraphNode} GraphNode */

const rankingCard = select("#ranking");
const toursCard = select("#pair");
const showOptions = addOptionControls(select("#similar"), (profile) =>
  withChanges(profile ? { profile: profile.name, path: null, auto: null } : { profile: null }),
);

/**
 * Draw the Similar view of a source node from the page's URL: its controls, the ranking, and any open tours.
 * @param {GraphNode} node
 * @param {AbortSignal} signal Aborted when the address changes again.
 */
export async function showSimilar(node, signal) {
  const labels = labelsOf(node);
  const pathRefusal = await showPaths(node, signal);
  const profiles = graph.profiles.filter(({ task, label }) => task !== "recommend" && labels.includes(label));
  showOptions(profiles);
  setBuilderStart(chosenPaths().find(({ start }) => labels.includes(start))?.start ?? address.get("label"));

  let refusal = pathRefusal ?? profileRefusal(profiles);
  if (!refusal && address.has("profile") && address.has("path")) {
    refusal = new Refusal("A profile brings its own paths, so it cannot be used with these.", "profile");
  }
  if (refusal) {
    hideTours(toursCard);
    return showInsteadOfRanking(rankingCard, refusal);
  }
  const content = { title: "Most alike", emptyText: whyEmpty(node), rowAction: toursLink };
  await Promise.all([showRanking(rankingCard, content), showToursToResult(node, signal)]);
}

/**
 * Return the text for a ranking without rows: the likely cause, and what to change.
 * @param {GraphNode} node
 */
function whyEmpty({ name }) {
  const weights = [...chosenWeights().values()];
  if (weights.length && weights.every((weight) => weight === 0)) return "Every path has the weight 0. Raise a slider.";
  if (address.has("where")) return "No node that these paths reach passes the filter. Loosen it, or add a path.";
  if (weights.includes(0)) {
    return `Only paths with a weight above 0 count, and none leads from ${name} to another node. Raise a slider.`;
  }
  if (usesAuto()) return `No path of up to four steps leads from ${name} to another ${address.get("label")}.`;
  return `No tour along these paths leads from ${name} to another node. Try Auto, or another path.`;
}

/**
 * Create a row's "Tours" link, which opens the card of tours and moves the focus there.
 * @param {GraphNode} row
 */
function toursLink(row) {
  const attributes = { "aria-label": `Tours to ${row.name}`, "data-key": row.key, "data-label": labelsOf(row)[0] };
  return link(
    () => withChanges(asSecondNode(row)),
    "Tours",
    attributes,
    async (drawn) => {
      toursCard.hidden = false;
      toursCard.focus({ preventScroll: true });
      reveal(toursCard);
      await drawn;
      if (document.activeElement === toursCard) reveal(toursCard);
    },
  );
}

/**
 * Create the link that closes the card of tours, and returns the focus to the row that opened it.
 * @param {{b: string, other: string}} opened The key and the label of that row.
 */
function closeToursLink({ b, other }) {
  const attributes = { class: "chip", "aria-label": "Close the tours" };
  return link(
    () => withChanges({ b: null, other: null }),
    "✕",
    attributes,
    () => {
      hideTours(toursCard);
      const opener = select(`[data-key="${CSS.escape(b)}"][data-label="${CSS.escape(other)}"]`, rankingCard);
      (opener ?? rankingCard).focus();
    },
  );
}

/**
 * Show the tours from the source node to the result that the URL's `b` parameter names. Without `b`, hide the card.
 * @param {GraphNode} node
 * @param {AbortSignal} signal
 */
async function showToursToResult(node, signal) {
  const b = address.get("b");
  if (!b) return hideTours(toursCard);
  const ends = address.has("path") ? chosenPaths().map(({ end }) => end) : labelsOf(node);
  const statedLabels = labelsOf({ label: address.get("other") ?? "" });
  const result = await findNode(b, statedLabels.length ? statedLabels : [...ends, undefined]);
  signal.throwIfAborted();
  const other = statedLabels[0] ?? (result ? labelsOf(result)[0] : "");
  completeAddress({ other });

  const reachable = result && (address.has("profile") || labelsOf(result).some((label) => ends.includes(label)));
  const score = pick(["path", "label", "profile", "normalize", ...SCORE_TERMS], withAutoSpeltOut());
  const params = { ...score, a: address.get("node"), b, other_label: other };
  const allPaths = () => withChanges({ b, other, via: null }, addressOfView("relate"));
  return showTours(
    toursCard,
    reachable ? params : undefined,
    `No tour joins ${node.name} and ${result?.name ?? b} along the paths that count here.`,
    link(allPaths, "All paths between them →"),
    closeToursLink({ b, other }),
  );
}
