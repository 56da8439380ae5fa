// The view of what is most like a node.

import { renewed } from "./api.js";
import { startAt } from "./builder.js";
import { one } from "./dom.js";
import { labelsOf } from "./graph.js";
import { options } from "./options.js";
import { showPaths } from "./paths.js";
import { showRanking, showTours } from "./ranking.js";
import { changed, go, link, part, state } from "./address.js";

/** @type {HTMLInputElement} */
const normalize = one("#normalize");
const showOptions = options(one("#similar"), false);
const pair = one("#pair");
normalize.addEventListener("change", () => go(changed({ normalize: normalize.checked ? "true" : null })));

/** @param {import("./graph.js").Found} node */
export async function showSimilar(node) {
  const labels = labelsOf(node);
  showPaths(labels.map(({ label }) => label));
  startAt(labels.find(({ label }) => label === state.get("label")) ?? labels[0]);
  showOptions();
  normalize.checked = state.has("normalize");

  const scoring = part("path", "label", "profile", "normalize");
  showRanking(one("#ranking"), {
    title: "Most alike",
    route: "similar",
    question: { ...scoring, ...part("node", "where", "k") },
    nothing: state.has("where")
      ? "No node that these paths reach passes the filter. Loosen it, or add a path."
      : `No tour along these paths leads from ${node.name} to another node. Try another path.`,
    more: (row) => link(changed({ b: row.key, other: row.label }), "Tours", { "aria-label": `Tours to ${row.name}` }),
  });

  const before = pair.dataset.b;
  pair.dataset.b = state.get("b") ?? "";
  pair.hidden = !state.has("b");
  if (pair.hidden) return void renewed(pair);
  const close = link(changed({ b: null, other: null }), "✕", { class: "chip", "aria-label": "Close the tours" });
  const all = link(changed({ view: "relate" }), "All paths between them →");
  await showTours(pair, { ...scoring, a: state.get("node"), ...part("b") }, all, close);
  if (before !== pair.dataset.b) pair.scrollIntoView({ block: "nearest" });
}
