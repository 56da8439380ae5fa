// The card that shows the tours between two nodes: as a picture, or as a list where the picture would be too small.

import { abortPending, request } from "./api.js";
import { faint, fill, make, message, select, showPicture } from "./dom.js";
import { loadInto } from "./errors.js";

/** @typedef {import("./dom.js").Child} Child */
/** @typedef {{nodes: string[], types: string[], share: number}} Tour */
/** @typedef {{tours: Tour[], count: number, score: number, remainder: number}} Explanation */

const MIN_PICTURE_SCALE = 0.75;

/** Switches a card's body between the picture and the list, whenever its width changes. */
const widthObserver = new ResizeObserver((entries) => {
  for (const { target } of entries)
    requestAnimationFrame(() => choosePictureOrList(/** @type {HTMLElement} */ (target)));
});

/**
 * Show the tours as a picture if that fits the card's body at a readable size, and otherwise as a list.
 * @param {HTMLElement} body
 */
function choosePictureOrList(body) {
  body.classList.toggle("as-list", body.clientWidth < MIN_PICTURE_SCALE * Number(body.dataset.pictureWidth));
}

/**
 * Fetch the tours between two nodes from the API's `explain` route with `params`, and show them in a card.
 * @param {HTMLElement} card
 * @param {import("./address.js").Params | undefined} params Undefined if it is known that no tour exists.
 * @param {string} emptyText What to say if there is no tour.
 * @param {Child[]} links They stand beside the title.
 */
export function showTours(card, params, emptyText, ...links) {
  const title = select("h2", card);
  const body = select(".tours", card);
  card.hidden = false;
  fill(select(".bar .row", card), ...links);
  return loadInto(body, async (signal) => {
    let newTitle = "Tours";
    try {
      const formats = params ? ["json", "svg"] : [];
      const [explanation, svg] = await Promise.all(
        formats.map((format) => request("explain", { ...params, format }, signal)),
      );
      if (explanation?.body.tours.length) newTitle = drawTours(body, explanation.body, svg.body);
      else fill(body, message("empty", emptyText));
    } finally {
      if (!signal.aborted) title.textContent = newTitle;
    }
  });
}

/**
 * Fill a card's body with both the picture and the list of tours, and show the one that fits. Returns their title.
 * @param {HTMLElement} body
 * @param {Explanation} explanation
 * @param {string} svg
 */
function drawTours(body, explanation, svg) {
  const frame = make("div", { class: "picture" });
  fill(body, frame, tourList(explanation)).classList.remove("as-list"); // a hidden picture cannot be measured
  body.dataset.pictureWidth = String(showPicture(frame, svg));
  choosePictureOrList(body);
  widthObserver.observe(body);
  return select("svg", frame).ariaLabel ?? "";
}

/**
 * Empty and hide a card of tours, and abort its pending requests.
 * @param {HTMLElement} card
 */
export function hideTours(card) {
  const body = select(".tours", card);
  abortPending(body);
  fill(body).ariaBusy = "false";
  card.hidden = true;
}

/**
 * Create the list of tours, each with its share of the score, and a last line for the tours that are not listed.
 * @param {Explanation} explanation
 */
function tourList({ tours, count, score, remainder }) {
  /** @type {(share: number, ...text: Child[]) => HTMLElement} */
  const line = (share, ...text) =>
    make("li", {}, make("b", {}, `${(100 * share).toFixed(1)}%`), make("span", {}, ...text));
  const lines = tours.map(({ nodes, types, share }) =>
    line(share, nodes[0], ...types.flatMap((type, step) => [faint(` – ${type} – `), nodes[step + 1]])),
  );
  const unlisted = count - tours.length;
  const others = `${unlisted.toLocaleString()} other ${unlisted === 1 ? "tour" : "tours"}`;
  return make("ol", {}, ...lines, remainder > 0 && line(remainder / score, faint(others)));
}
