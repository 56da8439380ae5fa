// The Search view: the nodes that fit a question in words.

import { address, navigate, withChanges } from "./address.js";
import { chip, fill, select } from "./dom.js";
import { graph } from "./graph.js";
import { addOptionControls } from "./options.js";
import { showRanking } from "./ranking.js";

const showOptions = addOptionControls(select("#by-text"));

/** Draw the Search view from the page's URL: a button for each label that can be ranked, and the ranking. */
export function showTextSearch() {
  const chips = [null, ...graph.labels.filter(({ own }) => own).map(({ label }) => label)].map((label) => {
    const pressed = label === address.get("label");
    const choose = () => pressed || navigate(withChanges({ label, where: null })); // a filter belongs to its label
    return chip([label ?? "The texts themselves"], choose, { "aria-pressed": String(pressed) });
  });
  fill(select("#result-labels"), ...chips);
  showOptions([]);
  const emptyText = address.has("where")
    ? "Nothing passes the filter. Loosen it."
    : "Nothing matches. Try other words.";
  return showRanking(select("#found"), { title: "Best matches", emptyText });
}
