// How failures are shown: in the card that waited for an answer, or beside the control whose choice was refused.

import { address, navigate, redraw, withChanges } from "./address.js";
import { abortPending, Refusal, request } from "./api.js";
import { fill, make, message, select } from "./dom.js";
import { rankingRequest } from "./question.js";

/** @type {Record<string, string>} For each parameter that may be at fault, the text of the button that removes it. */
const REMOVE_BUTTONS = {
  path: "Remove the paths",
  profile: "Remove the profile",
  normalize: "Turn Normalize off",
  where: "Remove the filter",
  type: "Choose the relation for me",
  given: "Empty the list",
  unlike: "Remove the dislikes",
  property: "Colour by group",
  groups: "Choose the number of groups for me",
  k: "Show 10 results",
};

/**
 * Run `work`, which fills a card. The card is marked as busy meanwhile, and shows the error if `work` fails. Earlier
 * work on the same card is aborted.
 * @param {HTMLElement} card
 * @param {(signal: AbortSignal) => Promise<unknown> | unknown} work
 */
export async function loadInto(card, work) {
  const signal = abortPending(card);
  card.ariaBusy = "true";
  try {
    await work(signal);
  } catch (error) {
    if (!signal.aborted) fill(card, errorMessage(error, remedyButton(error)));
  }
  if (!signal.aborted) card.ariaBusy = "false";
}

/**
 * Create the red box that shows an error.
 * @param {unknown} error
 * @param {HTMLElement} [button]
 */
export function errorMessage(error, button = undefined) {
  return message("error", /** @type {Error} */ (error).message, button);
}

/**
 * Create the button that gets past an error: it removes a refused choice, or repeats a failed request.
 * @param {unknown} error
 */
function remedyButton(error) {
  if (!(error instanceof Refusal)) return make("button", { click: () => redraw() }, "Try again");
  const { parameter = "", value } = error;
  if (!Object.hasOwn(REMOVE_BUTTONS, parameter) || !address.has(parameter)) return undefined;
  const remaining = () => (value ? address.getAll(parameter).filter((other) => other !== value) : []);
  const click = () => navigate(withChanges({ [parameter]: remaining() }));
  return make("button", { click }, value ? `Remove ${value}` : REMOVE_BUTTONS[parameter]);
}

/**
 * Show an error in the group of controls that contains `control`.
 * @param {HTMLElement} control
 * @param {unknown} error
 */
export function showErrorBeside(control, error) {
  const group = /** @type {HTMLElement} */ (control.closest(".control"));
  fill(select(".refusal", group), errorMessage(error));
}

export function clearErrorsBesideControls() {
  for (const box of document.querySelectorAll(".refusal")) box.replaceChildren();
}

/** @type {Promise<unknown>} Choices are checked one after the other, so that they take effect in the user's order. */
let choiceQueue = Promise.resolve();

/**
 * Apply a change that the user made in a control, but only if a trial ranking with it succeeds. Otherwise say why
 * beside the control, and leave the page's URL and the results as they are. Resolves to whether it was applied.
 * @param {HTMLElement} control
 * @param {() => Promise<URLSearchParams> | URLSearchParams} choose Returns the new query parameters, or throws.
 * @returns {Promise<boolean>}
 */
export function tryChoice(control, choose) {
  const place = () => JSON.stringify([address.get("node"), address.get("view")]);
  const placeOfChoice = place();

  /**
   * Request a trial ranking with the user's change, and then apply the change unless the user has moved to another node
   * or view. Resolves to whether it was applied.
   */
  async function checkAndNavigate() {
    control.ariaBusy = "true";
    try {
      const { route, params } = rankingRequest(await choose());
      if (["node", "given", "text"].some((name) => params[name]?.length)) await request(route, { ...params, k: "1" });
      const next = await choose(); // the user may have changed something else during the check
      if (place() !== placeOfChoice) return false;
      navigate(next);
      return true;
    } catch (error) {
      const filterIsInTheWay = error instanceof Refusal && error.parameter === "where" && !control.closest(".filter");
      if (filterIsInTheWay) error.message = `The filter does not fit this choice: remove it first. ${error.message}`;
      if (place() === placeOfChoice) showErrorBeside(control, error);
      return false;
    } finally {
      control.ariaBusy = "false";
    }
  }

  const made = choiceQueue.then(checkAndNavigate);
  choiceQueue = made;
  return made;
}
