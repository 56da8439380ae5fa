// The controls that the views with a ranking share: the profile, the filter and the number of results.

import { address, navigate, withChanges } from "./address.js";
import { Refusal } from "./api.js";
import { fill, make, onSubmitText, removableChip, select } from "./dom.js";
import { tryChoice } from "./errors.js";
import { graph } from "./graph.js";

/** @typedef {import("./graph.js").Profile} Profile */

const RESULT_COUNTS = ["10", "25", "50", "100"];

/**
 * Add the profile menu, the filter and the menu for the number of results to a view. Returns the function that updates
 * these controls from the page's URL.
 * @param {HTMLElement} view
 * @param {(profile: Profile | undefined) => URLSearchParams} [addressWithProfile] It gets undefined for "None". A view
 *   that leaves it out has no profile menu.
 */
export function addOptionControls(view, addressWithProfile) {
  const box = select(".options", view);
  box.append(/** @type {HTMLTemplateElement} */ (select("#options")).content.cloneNode(true));
  const [profileMenu, countMenu] = box.querySelectorAll("select");
  const filterForm = select("form", box);

  select("label", box).hidden = !addressWithProfile;
  profileMenu.addEventListener("change", async () => {
    const profile = graph.profiles.find(({ name }) => name === profileMenu.value);
    const made = await tryChoice(profileMenu, () => addressWithProfile?.(profile) ?? address);
    if (!made) profileMenu.value = address.get("profile") ?? "";
  });
  countMenu.addEventListener("change", () => navigate(withChanges({ k: countMenu.value })));
  onSubmitText(filterForm, (condition) =>
    tryChoice(filterForm, () => withChanges({ where: [...new Set([...address.getAll("where"), condition])] })),
  );

  /**
   * Update the two menus and the filter's chips from the page's URL.
   * @param {Profile[]} profiles The profiles that fit the question.
   * @param {boolean} canFilter False while there is no ranking that a condition could be checked against.
   */
  return function showOptions(profiles, canFilter = true) {
    fillMenu(profileMenu, ["", ...profiles.map(({ name }) => name)]);
    profileMenu.disabled = profileMenu.length < 2;
    profileMenu.title = profileMenu.disabled ? "No saved profile fits here. hetfs tune --save NAME makes one." : "";
    fillMenu(countMenu, RESULT_COUNTS);
    for (const control of filterForm.children) control.toggleAttribute("disabled", !canFilter);
    const chips = address.getAll("where").map((text) => removableChip(text, () => removeCondition(text)));
    fill(select(".conditions", box), ...chips);
  };
}

/**
 * Return a Refusal if the page's URL names a profile that is unknown or not among `fittingProfiles`, else undefined.
 * @param {Profile[]} fittingProfiles
 */
export function profileRefusal(fittingProfiles) {
  const name = address.get("profile");
  if (!name || fittingProfiles.some((profile) => profile.name === name)) return undefined;
  const saved = graph.profiles.find((profile) => profile.name === name);
  if (!saved) return new Refusal(`There is no profile "${name}".`, "profile");
  const purpose = saved.task === "recommend" ? `recommend ${saved.target} for` : "compare";
  return new Refusal(
    `The profile "${name}" was tuned to ${purpose} ${saved.label} nodes, so it does not fit here.`,
    "profile",
  );
}

/**
 * Remove one `where` condition from the page's URL, and draw the page again.
 * @param {string} condition
 */
function removeCondition(condition) {
  navigate(withChanges({ where: address.getAll("where").filter((other) => other !== condition) }));
}

/**
 * Fill a drop-down menu, and select the value that the page's URL has for the parameter of the menu's name.
 * @param {HTMLSelectElement} menu
 * @param {string[]} values The first is the default. The address's value is added if it is missing.
 * @param {string} emptyText What the value "" is called.
 */
export function fillMenu(menu, values, emptyText = "None") {
  const chosen = address.get(menu.name) ?? values[0];
  fill(menu, ...[...new Set([...values, chosen])].map((value) => make("option", { value }, value || emptyText)));
  menu.value = chosen;
}
