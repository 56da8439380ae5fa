// The page's address (the query parameters of its URL), which holds all of its state, and the browser's history.
//
// A control never changes the page directly. It navigates to a new address, and the page is drawn again from that.
// The new address is always computed at the moment of the click, since what is on screen may lag behind the address.

import { make } from "./dom.js";

/** @typedef {Record<string, string | string[] | null | undefined>} Params */

export let address = new URLSearchParams(location.search);

let drawPage = async () => {};
let latestDrawing = Promise.resolve();
/** @type {string | undefined} The `gesture` that made the current history entry. */
let lastGesture;
/** @type {number | undefined} The scroll position to restore while the page fills in. */
let scrollTarget;

/**
 * Return a copy of a URL's query parameters, by default the page's, with some replaced. A null or empty value removes
 * its parameter.
 * @param {Params} changes
 * @param {URLSearchParams | string} base
 */
export function withChanges(changes, base = address) {
  const result = new URLSearchParams(base);
  for (const [name, value] of Object.entries(changes)) {
    const values = [value ?? []].flat().filter(Boolean);
    if (JSON.stringify(values) === JSON.stringify(result.getAll(name))) continue; // keeps the parameter's position
    result.delete(name);
    for (const item of values) result.append(name, item);
  }
  return result;
}

/**
 * Return the named query parameters of a URL, by default the page's, each with the list of all its values.
 * @param {string[]} names
 * @returns {Params}
 */
export function pick(names, source = address) {
  return Object.fromEntries(names.map((name) => [name, source.getAll(name)]));
}

/**
 * Put new query parameters in the page's URL, add it to the browser's history, and draw the page. Resolves when all
 * answers are shown.
 * @param {URLSearchParams} next
 * @param {string} [gesture] Consecutive changes with the same gesture, such as moving a slider, share a history entry.
 */
export function navigate(next, gesture) {
  if (String(next) !== String(address)) {
    if (gesture && gesture === lastGesture) history.replaceState(history.state, "", `?${next}`);
    else {
      saveScroll();
      history.pushState(null, "", `?${next}`);
    }
    lastGesture = gesture;
    if (["node", "view"].some((name) => next.get(name) !== address.get(name))) scrollTo(0, 0);
    address = next;
  }
  return redraw();
}

/**
 * Write query parameters that the page's URL left implicit, such as a node's label, into that URL. It adds no history
 * entry and draws nothing.
 * @param {Params} changes
 */
export function completeAddress(changes) {
  const next = withChanges(changes);
  if (String(next) === String(address)) return;
  address = next;
  history.replaceState(history.state, "", `?${next}`);
}

/**
 * Draw the page for its current URL. Resolves when all answers are shown.
 * @param {number} [scrollPosition] Where to scroll, as soon as the page is long enough.
 */
export async function redraw(scrollPosition) {
  scrollTarget = scrollPosition;
  const drawing = drawPage();
  latestDrawing = drawing;
  await drawing;
  if (drawing !== latestDrawing) return;
  restoreScroll();
  scrollTarget = undefined;
}

/** Store the scroll position in the current history entry, unless an earlier one is still being restored. */
function saveScroll() {
  if (scrollTarget === undefined) history.replaceState({ scrollY }, "");
}

/** Scroll to the position that is being restored after Back, Forward or a reload, if there is one. */
function restoreScroll() {
  if (scrollTarget !== undefined) scrollTo(0, scrollTarget);
}

/**
 * Create a link that goes to other query parameters of this page, and draws it again without a reload.
 * @param {() => URLSearchParams} destination Called again on a click, so that choices made since then are kept.
 * @param {string} text
 * @param {Record<string, string | false>} attributes
 * @param {(drawn: Promise<void>) => void} [afterClick] Gets a promise that resolves when the answers are shown.
 */
export function link(destination, text, attributes = {}, afterClick = undefined) {
  const anchor = make("a", { href: `?${destination()}`, ...attributes }, text);
  const updateHref = () => anchor.setAttribute("href", `?${destination()}`);
  for (const type of ["pointerdown", "focus"]) anchor.addEventListener(type, updateHref); // for "open in a new tab"
  anchor.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    const drawn = navigate(destination());
    afterClick?.(drawn);
  });
  return anchor;
}

/**
 * Draw the page now with `draw`, and again whenever its URL changes. Back and Forward restore the scroll position.
 * @param {() => Promise<void>} draw
 */
export function startRouting(draw) {
  drawPage = draw;
  history.scrollRestoration = "manual"; // the browser would scroll before the answers have arrived
  addEventListener("scrollend", saveScroll);
  new ResizeObserver(restoreScroll).observe(document.body);
  for (const type of ["wheel", "pointerdown", "keydown"]) addEventListener(type, () => (scrollTarget = undefined));
  addEventListener("popstate", () => {
    address = new URLSearchParams(location.search);
    lastGesture = undefined;
    redraw(history.state?.scrollY ?? 0);
  });
  redraw(history.state?.scrollY);
}
