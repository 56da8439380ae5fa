// The Relate view: the paths that join the source node to a second node, and the tours along one of them.

import { address, completeAddress, link, navigate, withChanges } from "./address.js";
import { Refusal, request } from "./api.js";
import { cell, faint, fill, make, message, reveal, select, table } from "./dom.js";
import { loadInto, showErrorBeside } from "./errors.js";
import { exportBar } from "./export.js";
import { findNode, labelsOf } from "./graph.js";
import { addressOfNode, addressOfView, asSecondNode, NO_SCORE_CHOICES } from "./question.js";
import { formatScore } from "./ranking.js";
import { createSearchBox } from "./search.js";
import { unknownNodeMessage } from "./source.js";
import { hideTours, showTours } from "./tours.js";

/** @typedef {import("./graph.js").GraphNode} GraphNode */
/** @typedef {{path: string, words: string, score: number, rank: number, candidates: number, tours: number}} PathRow */

const pathsCard = select("#joining");
const toursCard = select("#joined");
/** @type {{question: string, body: PathRow[], warning: string} | undefined} Reused while only `via` changes. */
let lastAnswer;
/** @type {GraphNode} */
let source;

const search = createSearchBox(select("#search-other"), "Relate it to another node", (node) => {
  if (isSameNode(node, source)) return showErrorBeside(search.input, sameNodeRefusal());
  lastAnswer = undefined;
  navigate(withChanges(asSecondNode(node)));
});

/**
 * @param {GraphNode} a
 * @param {GraphNode} b
 */
function isSameNode(a, b) {
  return a.key === b.key && a.label === b.label;
}

/** Create the error for relating the source node to itself. */
function sameNodeRefusal() {
  return new Refusal(`${source.name} is the first node already. Search for a different one.`);
}

/**
 * Draw the Relate view from the page's URL: the table of paths from `node` to the second node that the URL names, and
 * the tours along one of those paths.
 * @param {GraphNode} node
 * @param {AbortSignal} pageSignal Aborted when the address changes again.
 */
export function showRelate(node, pageSignal) {
  source = node;
  return loadInto(pathsCard, async (signal) => {
    const b = address.get("b");
    const [statedLabel] = labelsOf({ label: address.get("other") ?? "" });
    const second = b ? await findNode(b, [statedLabel]) : undefined;
    if (pageSignal.aborted) return;
    if (second) completeAddress({ other: statedLabel ?? labelsOf(second)[0] });
    const params = { a: address.get("node"), b, label: address.get("label"), other_label: address.get("other") };
    const question = JSON.stringify(params);
    if (lastAnswer?.question !== question) hideTours(toursCard);

    if (!b) {
      const hint = `Search for a second node, of any label, to see what joins ${node.name} to it.`;
      return fill(pathsCard, message("empty", hint));
    }
    if (!second) return fill(pathsCard, await unknownNodeMessage(b, ["b", "other"], signal));
    if (isSameNode(second, node)) throw sameNodeRefusal();
    if (lastAnswer?.question !== question) lastAnswer = { question, ...(await request("relate", params, signal)) };
    if (pageSignal.aborted) return;
    const { body: rows, warning } = lastAnswer;
    if (!rows.length) {
      return fill(pathsCard, message("empty", `No path of up to four steps joins ${node.name} and ${second.name}.`));
    }

    const drawnRow = rows.find(({ path }) => path === address.get("via")) ?? rows[0];
    const title = `Where ${second.name} stands on each path from ${node.name}`;
    const bar = exportBar(title, "relate", params);
    fill(pathsCard, bar, warning && message("note", warning), pathTable(rows, drawnRow));
    pathsCard.ariaBusy = "false";
    const emptyText = `No tour joins ${node.name} and ${second.name} along this path.`;
    await showTours(toursCard, { ...params, path: drawnRow.path }, emptyText, ...onwardLinks(drawnRow, second));
  });
}

/**
 * Create the table of the paths that join the two nodes. A click on a path draws its tours.
 * @param {PathRow[]} rows
 * @param {PathRow} drawnRow The row whose tours are drawn.
 */
function pathTable(rows, drawnRow) {
  const tableRows = rows.map((row) => {
    const attributes = { "aria-current": row === drawnRow && "true" };
    const draw = link(
      () => withChanges({ via: row.path }),
      row.path,
      attributes,
      () => reveal(toursCard),
    );
    return make(
      "tr",
      { class: row === drawnRow && "chosen" },
      cell("name", draw, " ", faint(row.words)),
      cell("number", `${row.rank.toLocaleString()} of ${row.candidates.toLocaleString()}`),
      cell("number", row.tours.toLocaleString()),
      cell("number", formatScore(row.score)),
    );
  });
  /** @type {[string, string][]} */
  const columns = [
    ["name", "Path"],
    ["number", "Rank"],
    ["number", "Tours"],
    ["number", "Score"],
  ];
  return table(columns, tableRows);
}

/**
 * Create two links to the Similar view: one ranks from the source node along the row's path, and the other makes the
 * second node the source.
 * @param {PathRow} row
 * @param {GraphNode} second
 */
function onwardLinks({ path, words }, second) {
  // The Rank column counts plain scores among all nodes, so the ranking behind it has no filter and is not normalized.
  const rankByPath = () => withChanges({ ...NO_SCORE_CHOICES, path, where: null }, addressOfView("similar"));
  const goOn = () => addressOfView("similar", addressOfNode(second));
  return [
    link(rankByPath, `Rank by ${path}`, { class: "chip", title: words }),
    link(goOn, `Go on from ${second.name}`, { class: "chip" }),
  ];
}
