// Answers on the page: rankings, tours, and the ways to take them away.

import { ask, failure, load } from "./api.js";
import { crop, fill, make, message, one, picture } from "./dom.js";
import { from, telling } from "./graph.js";
import { link } from "./address.js";

/** @typedef {import("./address.js").Values} Values */
/** @typedef {import("./dom.js").Child} Child */
/** @typedef {import("./graph.js").Found & {rank: number, score: number, why?: string}} Row */

const CODE = { python: "Python", command: "Command", cypher: "Cypher" };

/** @param {number} score */
export function rounded(score) {
  return Math.abs(score) < 1e-4 ? score.toExponential(2) : score.toPrecision(4);
}

/**
 * @param {string} className
 * @param {Child[]} children
 */
export function cell(className, ...children) {
  return make("td", { class: className }, ...children);
}

/**
 * @param {[string, string][]} columns Their classes and headings.
 * @param {HTMLElement[]} rows
 */
export function table(columns, rows, className = "") {
  const head = make("tr", {}, ...columns.map(([kind, text]) => make("th", { class: kind, scope: "col" }, text)));
  return make("table", { class: className }, make("thead", {}, head), make("tbody", {}, ...rows));
}

/**
 * A heading, with buttons that copy the question and download its rows.
 * @param {string} title
 * @param {string} route
 * @param {Values} question
 */
export function heading(title, route, question) {
  const buttons = Object.entries(CODE)
    .filter(([format]) => format !== "cypher" || route === "similar")
    .map(([format, text]) => make("button", { click: () => copy(text, route, { ...question, format }) }, text));
  const save = make("button", { click: () => download(route, question) }, "Download CSV");
  const tools = make("div", { class: "row export" }, make("span", { class: "faint" }, "Copy as"), ...buttons, save);
  return make("div", { class: "bar" }, make("h2", {}, title), tools);
}

/**
 * @param {string} title
 * @param {Child} content
 */
function popUp(title, content) {
  one("#code-title").textContent = title;
  one("#copied").textContent = "";
  fill(one("#code-text"), content);
  /** @type {HTMLDialogElement} */ (one("#code")).showModal();
}

/**
 * @param {string} title
 * @param {string} route
 * @param {Values} question
 */
async function copy(title, route, question) {
  const code = await ask(route, question).catch((error) => popUp(title, failure(error)));
  if (!code) return;
  popUp(title, code.body);
  try {
    await navigator.clipboard.writeText(code.body);
    one("#copied").textContent = "Copied to the clipboard.";
  } catch {
    getSelection()?.selectAllChildren(one("#code-text"));
    one("#copied").textContent = "The browser keeps the clipboard to itself: copy the selected text.";
  }
}

/**
 * @param {string} route
 * @param {Values} question
 */
async function download(route, question) {
  const csv = await ask(route, { ...question, format: "csv" }).catch((error) => popUp("CSV", failure(error)));
  if (!csv) return;
  const href = URL.createObjectURL(new Blob(["\ufeff", csv.body], { type: "text/csv" })); // the mark is for Excel
  make("a", { href, download: `${route}.csv` }).click();
  URL.revokeObjectURL(href);
}

/**
 * Show a ranking at once, and its reasons when they follow.
 * @param {HTMLElement} card
 * @param {{title: string, route: string, question: Values, nothing: string, more?: (row: Row) => Child}} how
 */
export function showRanking(card, { title, route, question, nothing, more }) {
  const explained = { ...question, why: "true" };

  /** @param {{body: Row[], warning: string}} answer */
  function draw({ body: rows, warning }) {
    const mixed = rows.some((row) => row.label !== rows[0].label);
    const lines = rows.map((row) => {
      const bar = make("i");
      bar.style.setProperty("--share", `${(100 * row.score) / rows[0].score}%`);
      const twin = rows.some((other) => other !== row && other.name === row.name);
      const about = make("span", { class: "faint" }, mixed && ` ${row.label}`, twin && ` ${telling(row)}`);
      const name = cell("name", link(from(row), row.name), about);
      const rest = [cell("score", rounded(row.score), bar), cell("why", row.why), cell("more", more?.(row))];
      return make("tr", {}, cell("rank", String(row.rank)), name, ...rest);
    });
    /** @type {[string, string][]} */
    const columns = [
      ["rank", "#"],
      ["name", (!mixed && rows[0]?.label) || "Node"],
      ["score", "Score"],
      ["why", "Why"],
      ["more", ""],
    ];
    const content = rows.length ? table(columns, lines, "ranked") : message("empty", nothing);
    fill(card, heading(title, route, explained), warning && message("note", warning), content);
  }

  return load(card, async (signal) => {
    const plain = await ask(route, question, signal);
    draw(plain);
    card.ariaBusy = "false";
    if (!plain.body.length) return;
    const unexplained = (/** @type {Error} */ error) => ({ ...plain, warning: `Without reasons: ${error.message}` });
    const whole = await ask(route, explained, signal).catch(unexplained);
    if (!signal.aborted) draw(whole);
  });
}

/**
 * @param {HTMLElement} card
 * @param {Values} question
 * @param {Child[]} tools
 */
export function showTours(card, question, ...tools) {
  return load(card, async (signal) => {
    const drawing = picture((await ask("explain", { ...question, format: "svg" }, signal)).body);
    const bar = make(
      "div",
      { class: "bar" },
      make("h2", {}, drawing.ariaLabel ?? ""),
      make("div", { class: "row" }, ...tools),
    );
    fill(card, bar, make("div", { class: "picture", tabindex: "0" }, drawing));
    crop(one(".picture", card));
  });
}
