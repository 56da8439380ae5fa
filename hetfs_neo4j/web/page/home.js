// The home view: each label with a few nodes to start from, and the picture of the schema.

import { link } from "./address.js";
import { request } from "./api.js";
import { faint, fill, make, select, showPicture } from "./dom.js";
import { loadInto } from "./errors.js";
import { graph } from "./graph.js";
import { addressOfMap, addressOfNode } from "./question.js";

/** Draw the home view: the picture of the schema, and a card for each of the user's labels. */
export function showHome() {
  showPicture(select("#home-schema"), graph.svg);
  return loadInto(select("#labels"), async (signal) => {
    const broadestFirst = graph.labels.filter(({ own }) => own).reverse();
    fill(select("#labels"), ...(await Promise.all(broadestFirst.map((label) => labelCard(label, signal)))));
  });
}

/**
 * Create a card with a label's name, its number of nodes, and links to its map and its most central nodes.
 * @param {import("./graph.js").Label} label
 * @param {AbortSignal} signal
 */
async function labelCard({ label, nodes }, signal) {
  /** @type {import("./graph.js").GraphNode[]} */
  const examples = (await request("examples", { label }, signal)).body;
  const mapLink = link(() => addressOfMap(label), "Map", { "aria-label": `Map of ${label}` });
  const title = make("div", { class: "bar" }, make("h2", {}, label), faint(nodes.toLocaleString()), mapLink);
  const links = examples.map((node) => link(() => addressOfNode(node), node.name, { class: "chip" }));
  return make("div", { class: "card" }, title, make("div", { class: "row" }, ...links));
}
