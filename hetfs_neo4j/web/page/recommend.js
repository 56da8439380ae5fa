// The view of what a node, or someone with a list of liked things, will link to next.

import { ask, load, renewed } from "./api.js";
import { chip, fill, message, one, onText } from "./dom.js";
import { graph, labelsOf, named } from "./graph.js";
import { options } from "./options.js";
import { showRanking } from "./ranking.js";
import { searchBox } from "./search.js";
import { changed, go, part, state } from "./address.js";

const showOptions = options(one("#recommend"), true);
const card = one("#recommended");
/** @type {string | undefined} The label of what is recommended. */
let target;

const choose = (/** @type {string} */ type) => go(changed({ type, profile: null, given: null }));
const like = (/** @type {string[]} */ keys) => go(changed({ given: [...new Set(keys)] }));
onText(one("#type-target"), choose);
searchBox(
  one("#search-given"),
  "Add something liked",
  ({ key }) => like([...state.getAll("given"), key]),
  () => target,
);

/** @param {import("./graph.js").Found} [node] */
export function showRecommend(node) {
  const own = graph.labels.filter((label) => label.own);
  const steps = (node ? labelsOf(node) : own)
    .flatMap((label) => label.steps)
    .filter((step) => own.some(({ label }) => label === step.to) && (node || !step.text.startsWith("<")));
  const profile = graph.profiles.find(({ name }) => name === state.get("profile"));
  const [busiest] = steps.toSorted((one, other) => other.edges - one.edges);
  const type = state.get("type") ?? profile?.target ?? busiest?.type ?? "";
  const types = new Set([...steps.map((step) => step.type), type].filter(Boolean));
  const text = (/** @type {string} */ kind) =>
    [kind, steps.find((step) => step.type === kind)?.to].filter(Boolean).join(" · ");
  fill(
    one("#types"),
    ...[...types].map((kind) => chip(text(kind), () => choose(kind), { "aria-pressed": String(kind === type) })),
  );
  showOptions();

  const given = state.getAll("given");
  target = steps.find((step) => step.type === type)?.to;
  const signal = renewed(one("#given"));
  const liked = async () => {
    if (!target && type) target = (await ask("path", { path: type }, signal)).body.end;
    return Promise.all(given.map((key) => named(key, target, signal)));
  };
  liked()
    .catch(() => [])
    .then((found) => {
      const chips = given.map((key, at) =>
        chip(`${found[at]?.name ?? key}  ✕`, () => like(given.filter((other) => other !== key))),
      );
      if (!signal.aborted) fill(one("#given"), ...chips);
    });

  if (!type || (!node && !given.length)) {
    const lack = type
      ? `Add a few things that you like, and see what goes with them.`
      : "There is no relation to recommend by.";
    return load(card, async () => void fill(card, message("empty", lack)));
  }
  return showRanking(card, {
    title: "Likeliest to be linked next",
    route: "recommend",
    question: { ...(profile ? {} : { type }), ...part("node", "label", "given", "profile", "where", "k") },
    nothing: state.has("where")
      ? "Nothing passes the filter. Loosen it."
      : "Nothing is left to recommend. Try another relation.",
  });
}
