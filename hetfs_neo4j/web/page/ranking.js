// The table of ranked nodes, which the Similar, Recommend and Search views share.

import { link } from "./address.js";
import { request } from "./api.js";
import { cell, faint, fill, make, message, table } from "./dom.js";
import { loadInto } from "./errors.js";
import { exportBar } from "./export.js";
import { labelsOf, readableKey } from "./graph.js";
import { addressOfNode, rankingRequest } from "./question.js";
import { searchNodes } from "./search.js";

/** @typedef {import("./graph.js").GraphNode & {rank: number, score: number, why?: string}} Row */
/** @typedef {(row: Row) => import("./dom.js").Child} RowAction Creates the content of a row's last cell. */

/** @type {Map<HTMLElement, {question: string, loaded: Promise<void>}>} What each card shows, or is loading. */
const shownRankings = new Map();

/**
 * Format a score with four significant digits, or three if it is tiny.
 * @param {number} score
 */
export function formatScore(score) {
  return Math.abs(score) < 1e-4 ? score.toExponential(2) : score.toPrecision(4);
}

/**
 * Fetch the ranking that the page's URL asks for, and show it in a card. The rows come first, and the slower "Why"
 * column follows. A card that shows this ranking already is left as it is.
 * @param {HTMLElement} card
 * @param {{title: string, emptyText: string, rowAction?: RowAction}} content
 */
export function showRanking(card, { title, emptyText, rowAction }) {
  const { route, params } = rankingRequest();
  const question = JSON.stringify(params);
  const shown = shownRankings.get(card);
  if (shown?.question === question) return shown.loaded;

  const withReasons = { ...params, why: "true" };
  const body = make("div", { class: "answers", tabindex: "-1" });
  const drawRows = (/** @type {Row[]} */ rows, warning = "") =>
    fill(
      body,
      warning && message("note", warning),
      rows.length ? rankingTable(rows, rowAction) : message("empty", emptyText),
    );

  const loaded = loadInto(card, async (signal) => {
    const plain = await request(route, params, signal).catch((error) => {
      if (!signal.aborted) shownRankings.delete(card);
      throw error;
    });
    drawRows(plain.body, plain.warning);
    fill(card, exportBar(title, route, withReasons), body);
    card.ariaBusy = "false";
    if (!plain.body.length) return;
    const explained = await request(route, withReasons, signal).catch((error) => ({
      body: plain.body,
      warning: `The reasons are missing: ${error.message}`,
    }));
    await addDetailsToNamesakes(explained.body, signal);
    if (!signal.aborted) drawRows(explained.body, explained.warning);
  });
  shownRankings.set(card, { question, loaded });
  return loaded;
}

/**
 * Show a hint, or an error about a choice in the page's URL, in place of a card's ranking.
 * @param {HTMLElement} card
 * @param {string | Error} content
 */
export function showInsteadOfRanking(card, content) {
  shownRankings.delete(card);
  return loadInto(card, () => {
    if (content instanceof Error) throw content;
    fill(card, message("empty", content));
  });
}

/**
 * Return whether another row has the same name as this one.
 * @param {Row} row
 * @param {Row[]} rows
 */
function hasNamesake(row, rows) {
  return rows.some((other) => other !== row && other.name === row.name);
}

/**
 * Set `detail`, a text that tells nodes of one name apart, on each row that shares its name with another row. If the
 * search for the details fails, the rows stay as they are.
 * @param {Row[]} rows
 * @param {AbortSignal} signal
 */
async function addDetailsToNamesakes(rows, signal) {
  const namesakes = rows.filter((row) => hasNamesake(row, rows));
  const searches = [...new Set(namesakes.map(({ name }) => name))].map((name) => {
    const labels = namesakes.filter((row) => row.name === name).map((row) => labelsOf(row)[0]);
    return searchNodes(name, [...new Set(labels)], signal).catch(() => []);
  });
  const matches = (await Promise.all(searches)).flat();
  for (const row of namesakes) {
    row.detail = matches.find(({ key, label }) => key === row.key && label === row.label)?.detail;
  }
}

/**
 * Create the table of a ranking that has at least one row.
 * @param {Row[]} rows
 * @param {RowAction} [rowAction]
 */
function rankingTable(rows, rowAction) {
  const labelsDiffer = rows.some((row) => row.label !== rows[0].label);
  const tableRows = rows.map((row) => {
    const bar = make("i");
    bar.style.setProperty("--share", `${(100 * row.score) / rows[0].score}%`);
    const remarks = [labelsDiffer && row.label, hasNamesake(row, rows) && (row.detail || readableKey(row))];
    const name = link(() => addressOfNode(row), row.name);
    return make(
      "tr",
      {},
      cell("rank", String(row.rank)),
      cell("name", name, " ", faint(remarks.filter(Boolean).join(" · "))),
      cell("score", formatScore(row.score), bar),
      cell("why", row.why),
      cell("more", rowAction?.(row)),
    );
  });
  /** @type {[string, string][]} */
  const columns = [
    ["rank", "#"],
    ["name", labelsDiffer ? "Node" : rows[0].label],
    ["score", "Score"],
    ["why", "Why"],
    ["more", ""],
  ];
  return table(columns, tableRows, "ranked");
}
