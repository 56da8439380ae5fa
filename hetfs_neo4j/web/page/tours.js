// The card that shows the tours between two nodes: as a picture, or as a list where the picture would be too small.

import { abortPending, request } from "./api.js";
import { faint, fill, make, message, select, showPicture } from "./dom.js";
import { loadInto } from "./errors.js";

/** @typedef {import("./dom.js").Child} Child */
/** @typedef {{nodes: string[], types: string[], share: number}} Tour */

const MIN_PICTURE_SCALE = 0.75;

/** Switches a card's body between the picture and the list, whenever its width changes. */
const widthObserver = new ResizeObserver((entries) => {
  for (const { target } of entries)
    requestAnimationFrame(() => choosePictureOrList(/** @type {HTMLElement} */ (target)));
});

/**
 * Show the picture if it fits the card's body at a readable size, and otherwise the list.
 * @param {HTMLElement} body
 */
function choosePictureOrList(body) {
  body.classList.toggle("as-list", body.clientWidth < MIN_PICTURE_SCALE * Number(body.dataset.pictureWidth));
}

/**
 * Show the tours that the API's `explain` gives for some parameters.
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
    title.textContent = "Tours";
    const [explanation, svg] = params
      ? await Promise.all([
          request("explain", params, signal),
          request("explain", { ...params, format: "svg" }, signal),
        ])
      : [];
    if (!svg || !explanation?.body.tours.length) return fill(body, message("empty", emptyText));
    const frame = make("div", { class: "picture" });
    fill(body, frame, tourList(explanation.body)).classList.remove("as-list");
    body.dataset.pictureWidth = String(showPicture(frame, svg.body));
    title.textContent = select("svg", frame).ariaLabel;
    choosePictureOrList(body);
    widthObserver.observe(body);
  });
}

/** @param {HTMLElement} card */
export function hideTours(card) {
  const body = select(".tours", card);
  abortPending(body);
  fill(body).ariaBusy = "false";
  card.hidden = true;
}

/**
 * Create the list of tours, each with its share of the score, and a last line for the tours that are not listed.
 * @param {{tours: Tour[], count: number, score: number, remainder: number}} explanation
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
