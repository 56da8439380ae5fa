// What auto chose for the source node of the Similar view, and the address that spells that choice out.

import { address, pick, withChanges } from "./address.js";
import { request } from "./api.js";
import { joinWeight, usesAuto } from "./question.js";

/** @type {{question: string, params: import("./address.js").Params}} The latest choice, as query parameters. */
let latest = { question: "", params: {} };

/** Return the query parameters of the page's URL that auto's choice depends on. */
function autoQuestion() {
  return pick(["node", "label", "normalize"]);
}

/**
 * Ask the server what auto chooses for the page's URL, unless auto is off or the answer is known.
 * @param {AbortSignal} signal
 */
export async function loadAutoChoice(signal) {
  const question = JSON.stringify(autoQuestion());
  if (!usesAuto() || question === latest.question) return;
  const asked = { ...autoQuestion(), auto: "true", format: "auto" };
  const reply = await request("similar", asked, signal).catch(() => undefined); // the ranking reports any failure
  if (!reply?.body) return;
  const { paths, options } = reply.body;
  const { weighted, ...terms } = options;
  const params = Object.fromEntries(Object.entries(terms).map(([name, value]) => [name, String(value)]));
  const path = Object.entries(paths).map(([text, weight]) => joinWeight(text, weight));
  latest = { question, params: { path, ...params, unweighted: weighted === false ? "true" : null } };
}

/**
 * Return the page's query parameters with auto's paths and options written in, which gives the same ranking. Options
 * that the URL has already stay as they are. While auto is off, these are simply the page's parameters.
 */
export function withAutoSpeltOut() {
  if (!usesAuto() || latest.question !== JSON.stringify(autoQuestion())) return address;
  return withChanges(Object.fromEntries(Object.entries(latest.params).filter(([name]) => !address.has(name))));
}
