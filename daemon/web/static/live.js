// Keeps the page current, says unmistakably when it is not, and sends the operator's orders.
"use strict";

const EVERY_MS = Number(document.body.dataset.every);
const STALE_AFTER_MS = 2 * EVERY_MS + 4000;
const find = (selector) => document.querySelector(selector);
// An address that holds a name and a password cannot be fetched, so build on the origin.
const here = (path) => location.origin + path;
let heardAt = Date.now();

// Changes only what differs, so that focus, scrolling and a half-made click survive an update.
function morph(old, fresh) {
  if (old.nodeName !== fresh.nodeName || old.nodeType !== Node.ELEMENT_NODE) {
    if (!old.isEqualNode(fresh)) old.replaceWith(fresh);
    return;
  }
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const [olds, freshes] = [[...old.childNodes], [...fresh.childNodes]];
  freshes.forEach((child, index) => (olds[index] ? morph(olds[index], child) : old.append(child)));
  olds.slice(freshes.length).forEach((child) => child.remove());
}

async function refresh() {
  const signal = AbortSignal.timeout(STALE_AFTER_MS);
  const reply = await fetch(here(location.pathname + location.search), { signal });
  if (!reply.ok) return;
  const page = new DOMParser().parseFromString(await reply.text(), "text/html");
  morph(find("#live"), page.querySelector("#live"));
  document.title = page.title;
  heardAt = Date.now();
}

async function poll() {
  await refresh().catch(() => {}); // a failure shows as staleness
  setTimeout(poll, EVERY_MS);
}

function showStaleness() {
  const silence = Date.now() - heardAt;
  const stale = Math.abs(silence) > STALE_AFTER_MS;
  find("#stale").hidden = !stale;
  document.body.classList.toggle("stale", stale);
  if (!stale) return;
  const seconds = Math.round(Math.abs(silence) / 1000);
  find("#silence").textContent = seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
  document.title = "NOT LIVE · Brinkwatch";
}

const dialog = find("dialog");
const form = find("dialog form");

document.addEventListener("click", ({ target }) => {
  const { order, subject } = target.dataset;
  if (!order) return;
  form.dataset.path = `/api/${order}`;
  find("dialog h2").textContent = `${target.textContent}: ${subject}`;
  find("dialog .primary").textContent = target.textContent;
  find("#refusal").textContent = form.comment.value = "";
  find("#until").hidden = form.until.disabled = !order.endsWith("/shelve");
  find("#override").hidden = true;
  form.override.checked = form.comment.required = false;
  dialog.showModal();
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    const reply = await fetch(here(form.dataset.path), {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ ...Object.fromEntries(new FormData(form)), override: form.override.checked }),
    });
    if (reply.ok) return dialog.close();
    const refusal = (find("#refusal").textContent = await reply.text());
    // The choice is offered only beside the evidence that it goes against.
    if (refusal.endsWith("override with a comment")) find("#override").hidden = false;
  } catch {
    find("#refusal").textContent = "The gateway did not answer. This may not have been done.";
  }
});

form.override.addEventListener("change", () => (form.comment.required = form.override.checked));
find("#cancel").addEventListener("click", () => dialog.close());
setInterval(showStaleness, 250);
setTimeout(poll, EVERY_MS);
