// Requests, and the parts of the page that wait for them.

import { fill, make, message, one } from "./dom.js";
import { changed, go, state } from "./address.js";

/** @typedef {import("./address.js").Values} Values */

/**
 * @param {string} route
 * @param {Values} values
 * @param {AbortSignal} [signal]
 * @returns {Promise<{body: any, warning: string}>}
 */
export async function ask(route, values = {}, signal = undefined) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { authorization: `Bearer ${token}` } : undefined;
  const response = await fetch(`api/${route}?${changed(values, "")}`, { headers, signal }).catch(() => {
    throw new Error("The server does not answer. Is hetfs serve still running?");
  });
  const body = await (response.headers.get("content-type")?.includes("json") ? response.json() : response.text());
  signal?.throwIfAborted();
  if (response.status === 401) {
    if (token) one("#login-hint").textContent = "That token was not accepted.";
    /** @type {HTMLDialogElement} */ (one("#login")).showModal();
  }
  if (!response.ok) throw new Error(body.detail ?? `The server failed, with status ${response.status}.`);
  return { body, warning: decodeURIComponent(response.headers.get("hetfs-warning") ?? "") };
}

/** @type {Map<HTMLElement, AbortController>} */
const waiting = new Map();

/**
 * End what an element still waits for, so that a slow reply never overwrites a newer one.
 * @param {HTMLElement} element
 */
export function renewed(element) {
  waiting.get(element)?.abort();
  const control = new AbortController();
  waiting.set(element, control);
  return control.signal;
}

/**
 * Let `work` fill an element. Until then it shows that it is loading, and afterwards any error.
 * @param {HTMLElement} element
 * @param {(signal: AbortSignal) => Promise<void>} work
 */
export async function load(element, work) {
  const signal = renewed(element);
  element.ariaBusy = "true";
  try {
    await work(signal);
  } catch (error) {
    if (!signal.aborted) fill(element, failure(error, make("button", { click: () => go(state, false) }, "Try again")));
  }
  if (!signal.aborted) element.ariaBusy = "false";
}

/**
 * @param {unknown} error
 * @param {HTMLElement} [remedy]
 */
export function failure(error, remedy = undefined) {
  return message("error", /** @type {Error} */ (error).message, remedy);
}
