// The view of the paths that join two nodes.

import { ask, load, renewed } from "./api.js";
import { fill, make, message, one } from "./dom.js";
import { from, labelsOf, named } from "./graph.js";
import { cell, heading, rounded, showTours, table } from "./ranking.js";
import { searchBox } from "./search.js";
import { changed, go, link, part, state } from "./address.js";

/** @typedef {{path: string, score: number, rank: number, candidates: number, tours: number}} Joining */

const [card, drawing] = [one("#joining"), one("#joined")];
/** @type {{asked: string, rows: Joining[]} | undefined} Kept while only the drawn path changes. */
let known;
searchBox(one("#search-other"), "Relate it to another node", (node) => {
  known = undefined;
  go(changed({ b: node.key, other: labelsOf(node)[0]?.label, via: null }));
});

/** @param {import("./graph.js").Found} node */
export function showRelate(node) {
  renewed(drawing);
  return load(card, async (signal) => {
    const b = state.get("b");
    const question = { a: state.get("node"), b, label: state.get("label"), other_label: state.get("other") };
    const asked = JSON.stringify(question);
    drawing.hidden ||= known?.asked !== asked;
    if (!b)
      return void fill(
        card,
        message("empty", `Search for a second node, of any label, to see what joins ${node.name} to it.`),
      );
    if (known?.asked !== asked) known = { asked, rows: (await ask("relate", question, signal)).body };
    const { rows } = known;
    const other = await named(b, state.get("other"), signal);
    const name = other?.name ?? b;
    drawing.hidden = !rows.length;
    if (!rows.length)
      return void fill(card, message("empty", `No path of up to four steps joins ${node.name} and ${name}.`));

    const via = state.get("via") ?? rows[0].path;
    const lines = rows.map(({ path, score, rank, candidates, tours }) => {
      const numbers = [
        `${rank.toLocaleString()} of ${candidates.toLocaleString()}`,
        tours.toLocaleString(),
        rounded(score),
      ];
      const draw = cell("name", link(changed({ via: path }), path, { "aria-current": path === via && "true" }));
      return make("tr", { class: path === via && "chosen" }, draw, ...numbers.map((text) => cell("number", text)));
    });
    /** @type {[string, string][]} */
    const columns = [
      ["name", "Path"],
      ["number", "Rank"],
      ["number", "Tours"],
      ["number", "Score"],
    ];
    fill(
      card,
      heading(`Where ${name} stands on each path from ${node.name}`, "relate", question),
      table(columns, lines),
    );
    const rankBy = link(changed({ ...part("node", "label"), path: via }, ""), `Rank by ${via}`, { class: "chip" });
    const onward = other && link(changed({ view: null }, from(other)), `Go on from ${name}`, { class: "chip" });
    showTours(drawing, { a: question.a, b, label: question.label, path: via }, rankBy, onward).then(() => {
      if (state.has("via")) drawing.scrollIntoView({ block: "nearest" });
    });
  });
}
