// The address holds the whole state.

import { make } from "./dom.js";

/** @typedef {Record<string, string | string[] | null | undefined>} Values */

export let state = new URLSearchParams(location.search);
let shown = () => {};

/**
 * Some parameters with others changed. A missing or empty value removes one.
 * @param {Values} changes
 * @param {URLSearchParams | string} from
 */
export function changed(changes, from = state) {
  const result = new URLSearchParams(from);
  for (const [name, value] of Object.entries(changes)) {
    result.delete(name);
    for (const item of [value ?? []].flat()) if (item) result.append(name, item);
  }
  return result;
}

/**
 * @param {string[]} names
 * @returns {Values}
 */
export function part(...names) {
  return Object.fromEntries(names.map((name) => [name, state.getAll(name)]));
}

/**
 * @param {URLSearchParams} next
 * @param {boolean} lasting False while a slider still moves: such a state does not enter the history.
 */
export function go(next, lasting = true) {
  state = next;
  if (lasting && String(next) !== String(new URLSearchParams(location.search))) history.pushState(null, "", `?${next}`);
  shown();
}

/**
 * @param {URLSearchParams} next
 * @param {string} text
 * @param {Record<string, string | false>} attributes
 */
export function link(next, text, attributes = {}) {
  return make("a", { href: `?${next}`, ...attributes }, text);
}

/** @param {() => void} show */
export function follow(show) {
  shown = show;
  addEventListener("popstate", () => go(new URLSearchParams(location.search), false));
  document.addEventListener("click", (event) => {
    const anchor = /** @type {Element} */ (event.target).closest("a");
    if (!anchor || anchor.download || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(new URLSearchParams(anchor.search));
  });
  show();
}
