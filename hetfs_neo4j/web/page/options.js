// The controls that ranking and recommending share: profile, filter, and the number of results.

import { chip, fill, make, one, onText } from "./dom.js";
import { graph } from "./graph.js";
import { changed, go, state } from "./address.js";

const SIZES = ["10", "25", "50", "100"];

/**
 * Put them into a view. Gives the function that brings them up to date.
 * @param {HTMLElement} view
 * @param {boolean} recommending
 */
export function options(view, recommending) {
  const box = one(".options", view);
  box.append(/** @type {HTMLTemplateElement} */ (one("#options")).content.cloneNode(true));
  const [profile, k] = box.querySelectorAll("select");
  profile.addEventListener("change", () =>
    go(changed({ profile: profile.value, path: null, type: null, normalize: null })),
  );
  k.addEventListener("change", () => go(changed({ k: k.value })));
  onText(one("form", box), (text) => go(changed({ where: [...new Set([...state.getAll("where"), text])] })));

  /**
   * @param {HTMLSelectElement} select
   * @param {string[]} values The first is the default.
   */
  function offer(select, values) {
    const chosen = state.get(select.name) ?? values[0];
    fill(select, ...[...new Set([...values, chosen])].map((value) => make("option", { value }, value || "None")));
    select.value = chosen;
  }

  return () => {
    const fitting = graph.profiles.filter(({ task }) => (task === "recommend") === recommending);
    offer(profile, ["", ...fitting.map(({ name }) => name)]);
    profile.disabled = profile.length < 2;
    profile.title = profile.disabled ? "There is none yet. hetfs tune --save NAME makes one." : "";
    offer(k, SIZES);
    const conditions = state.getAll("where");
    const without = (/** @type {string} */ text) =>
      go(changed({ where: conditions.filter((other) => other !== text) }));
    const chips = conditions.map((text) => chip(`${text}  ✕`, () => without(text), { "aria-label": `Remove ${text}` }));
    fill(one(".conditions", box), ...chips);
  };
}
