// The buttons that copy a question as code, or download its rows.

import { request } from "./api.js";
import { faint, fill, make, select } from "./dom.js";
import { errorMessage } from "./errors.js";

/** @typedef {import("./address.js").Params} Params */

const CODE_FORMATS = { python: "Python", command: "Command", cypher: "Cypher" };
const BYTE_ORDER_MARK = "\ufeff"; // without it, Excel does not read the file as UTF-8

/**
 * Create a card's title bar, with buttons that copy its query as code and download its rows. The query is the request
 * to the API's `route` with `params`.
 * @param {string} title
 * @param {string} route
 * @param {Params} params
 */
export function exportBar(title, route, params) {
  const copyButtons = Object.entries(CODE_FORMATS)
    .filter(([format]) => format !== "cypher" || route === "similar")
    .map(([format, text]) => make("button", { click: () => copyCode(text, route, { ...params, format }) }, text));
  const downloadButton = make("button", { click: () => downloadCsv(route, params) }, "Download CSV");
  const buttons = make("div", { class: "row export" }, faint("Copy as"), ...copyButtons, downloadButton);
  return make("div", { class: "bar" }, make("h2", {}, title), buttons);
}

/**
 * Open the dialog that shows copied code, or an error.
 * @param {string} title
 * @param {import("./dom.js").Child} content
 */
function openDialog(title, content) {
  select("#code-title").textContent = title;
  select("#copied").textContent = "";
  fill(select("#code-text"), content);
  /** @type {HTMLDialogElement} */ (select("#code")).showModal();
}

/**
 * Fetch a query as code from an API route, in the `format` that `params` names. Show the code in a dialog with this
 * title, and put it on the clipboard.
 * @param {string} title
 * @param {string} route
 * @param {Params} params
 */
async function copyCode(title, route, params) {
  const code = await request(route, params).catch((error) => openDialog(title, errorMessage(error)));
  if (!code) return;
  openDialog(title, code.body);
  try {
    await navigator.clipboard.writeText(code.body);
    select("#copied").textContent = "Copied to the clipboard.";
  } catch {
    getSelection()?.selectAllChildren(select("#code-text"));
    select("#copied").textContent = "The browser did not allow copying. Copy the selected text yourself.";
  }
}

/**
 * Fetch a query's rows from an API route and save them as a CSV file. A failure is shown in a dialog.
 * @param {string} route
 * @param {Params} params
 */
async function downloadCsv(route, params) {
  const csv = await request(route, { ...params, format: "csv" }).catch((error) =>
    openDialog("CSV", errorMessage(error)),
  );
  if (!csv) return;
  const href = URL.createObjectURL(new Blob([BYTE_ORDER_MARK, csv.body], { type: "text/csv" }));
  make("a", { href, download: `${route}.csv` }).click();
  URL.revokeObjectURL(href);
}
