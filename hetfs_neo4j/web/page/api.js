// Requests to the server's API.

import { withChanges } from "./address.js";
import { select } from "./dom.js";

/** @typedef {import("./address.js").Params} Params */

const UNREACHABLE =
  "The database does not answer. Start Neo4j (hetfs server start, if hetfs manages it), then try again.";

/** An error that says why a choice cannot work. Unlike a failed connection, trying again would not help. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {string} [parameter] The parameter at fault, if one is.
   * @param {string} [value] Which of that parameter's values is at fault, if only one is.
   */
  constructor(message, parameter, value) {
    super(message);
    this.parameter = parameter;
    this.value = value;
  }
}

/**
 * Return a caught error if it is a Refusal, which says why the user's choice cannot work. Throw any other error again.
 * @param {unknown} error
 */
export function catchRefusal(error) {
  if (error instanceof Refusal) return error;
  throw error;
}

/**
 * Call an API route, and return its body and its warning. While the server builds its snapshot, wait and ask again.
 * Bad input throws a Refusal, and any other failure an Error.
 * @param {string} route
 * @param {Params} params
 * @param {AbortSignal} [signal]
 * @returns {Promise<{body: any, warning: string}>}
 */
export async function request(route, params = {}, signal = undefined) {
  let reply = await fetchOnce(route, params, signal);
  if (reply.body.reason === "building") {
    countWaitingRequests(1);
    try {
      while (reply.body.reason === "building") {
        await sleep(Number(reply.response.headers.get("retry-after")) || 1, signal);
        reply = await fetchOnce(route, params, signal);
      }
    } finally {
      countWaitingRequests(-1);
    }
  }
  const { response, body } = reply;
  if (response.ok) return { body, warning: decodeURIComponent(response.headers.get("hetfs-warning") ?? "") };
  if (response.status === 401) askForToken();
  if ([400, 414].includes(response.status)) throw new Refusal(body.detail, body.parameter);
  if (body.reason === "unreachable") throw new Error(UNREACHABLE);
  throw new Error(body.detail ?? `The server failed, with status ${response.status}.`);
}

/**
 * Send one request with the stored token, and return the response with its parsed body, whatever the status.
 * @param {string} route
 * @param {Params} params
 * @param {AbortSignal} [signal]
 */
async function fetchOnce(route, params, signal) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { authorization: `Bearer ${token}` } : undefined;
  try {
    const response = await fetch(`api/${route}?${withChanges(params, "")}`, { headers, signal });
    const body = await (response.headers.get("content-type")?.includes("json") ? response.json() : response.text());
    signal?.throwIfAborted();
    return { response, body };
  } catch (cause) {
    throw new Error("The server does not answer. Is hetfs serve still running?", { cause });
  }
}

/**
 * Wait for some seconds, or until the signal is aborted.
 * @param {number} seconds
 * @param {AbortSignal} [signal]
 */
function sleep(seconds, signal) {
  return new Promise((wake) => {
    setTimeout(wake, 1000 * seconds);
    signal?.addEventListener("abort", wake, { once: true });
  });
}

let waitingRequests = 0;

/**
 * Add `change` to the count of requests that wait for the server to build its snapshot, and show the notice about the
 * wait while there are any.
 * @param {number} change
 */
function countWaitingRequests(change) {
  waitingRequests += change;
  select("#building").hidden = waitingRequests === 0;
}

/** Open the dialog that asks for the server's access token, and say so if a stored token was rejected. */
function askForToken() {
  if (sessionStorage.getItem("token")) select("#login-hint").textContent = "That token was not accepted.";
  /** @type {HTMLDialogElement} */ (select("#login")).showModal();
}

/** @type {Map<HTMLElement, AbortController>} */
const controllers = new Map();

/**
 * Abort the requests that an element still waits for, so that a slow reply never overwrites a newer one. Returns the
 * signal for its next requests.
 * @param {HTMLElement} element
 */
export function abortPending(element) {
  controllers.get(element)?.abort();
  const controller = new AbortController();
  controllers.set(element, controller);
  return controller.signal;
}
