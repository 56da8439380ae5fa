"""Helpers for driving the explorer in a browser."""

from urllib.parse import parse_qs, urlsplit

# Lets a test hold back the page's requests, as a slow connection would, and counts those that are under way.
_FETCH_WRAPPER = """
const realFetch = fetch;
window.openRequests = 0;
window.fetch = async (...args) => {
  window.openRequests++;
  try {
    await window.gate;
    return await realFetch(...args);
  } finally {
    window.openRequests--;
  }
};
"""


def watch_requests(page):
    """Prepare a tab for `hold_requests` and `settle`. Call it before the first `goto`."""
    page.add_init_script(_FETCH_WRAPPER)


def hold_requests(page):
    page.evaluate("() => { window.gate = new Promise((open) => (window.openGate = open)); }")


def settle(page):
    """Let any held requests go, and wait until the page has drawn all its answers."""
    page.evaluate(
        """async () => {
          window.openGate?.();
          const busyElements = "#trouble:not([aria-busy]), [aria-busy=true]";
          for (const end = Date.now() + 60000; Date.now() < end; ) {
            await new Promise((wake) => setTimeout(wake, 5));
            if (!window.openRequests && !document.querySelector(busyElements)) return;
          }
          throw new Error("The page is still loading.");
        }"""
    )


def address_of(page):
    """Return the parameters of the page's address, each with its list of values."""
    return parse_qs(urlsplit(page.evaluate("location.href")).query)
