// The first view: each label with a few nodes to start from, and the schema.

import { ask, load } from "./api.js";
import { crop, fill, make, one, picture } from "./dom.js";
import { from, graph } from "./graph.js";
import { link } from "./address.js";

export function showHome() {
  crop(fill(one("#home-schema"), picture(graph.svg)));
  return load(one("#labels"), async (signal) => {
    const cards = graph.labels
      .filter(({ own }) => own)
      .reverse()
      .map(async ({ label, nodes }) => {
        /** @type {import("./graph.js").Found[]} */
        const found = (await ask("examples", { label }, signal)).body;
        const title = make(
          "div",
          { class: "bar" },
          make("h2", {}, label),
          make("span", { class: "faint" }, nodes.toLocaleString()),
        );
        const links = found.map((node) => link(from(node), node.name, { class: "chip" }));
        return make("div", { class: "card" }, title, make("div", { class: "row" }, ...links));
      });
    fill(one("#labels"), ...(await Promise.all(cards)));
  });
}
