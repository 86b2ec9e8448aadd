// Keeps the page current, and says unmistakably when it is not.
"use strict";

const EVERY_MS = Number(document.body.dataset.every);
const STALE_AFTER_MS = 2 * EVERY_MS + 4000;
const PATIENCE_MS = 60000; // a slow link must still get its answer through
const WHEN_SIGNED_OUT_MS = 15000;
const find = (selector) => document.querySelector(selector);
const findAll = (selector) => [...document.querySelectorAll(selector)];
let heardAt = Date.now();
let signedOut = false;

// An address that holds a name and a password cannot be fetched, so build on the origin.
function ask(path, options = {}) {
  const headers = { "X-Requested-With": "page", ...options.headers };
  return fetch(location.origin + path, { signal: AbortSignal.timeout(PATIENCE_MS), ...options, headers });
}

function partOfPage(part) {
  const query = new URLSearchParams(location.search);
  query.set("part", part);
  return `${location.pathname}?${query}`;
}

const parsed = (html) => new DOMParser().parseFromString(html, "text/html");
const keyOf = (node) => node.dataset?.key;

// Changes only what differs, so that focus, scrolling and a half-made click survive an update.
// An element with a key is only ever updated to the one with that key: a button keeps its alarm.
function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeType !== Node.ELEMENT_NODE) return void (old.nodeValue = fresh.nodeValue);
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const spare = new Map();
  const kind = (node) => `${node.nodeName} ${keyOf(node) ?? ""}`;
  for (const child of old.childNodes) spare.get(kind(child))?.push(child) ?? spare.set(kind(child), [child]);
  const children = [...fresh.childNodes].map((child) => {
    const match = spare.get(kind(child))?.shift();
    if (match) morph(match, child);
    return match ?? child;
  });
  for (const unused of spare.values()) unused.forEach((child) => child.remove());
  let next = old.firstChild;
  for (const child of children) {
    if (child === next) next = next.nextSibling;
    else old.insertBefore(child, next);
  }
}

function update(old, fresh) {
  const focused = document.activeElement;
  morph(old, fresh);
  // Moving an element takes the focus from it.
  if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

let liveAsked = 0;
let liveShown = 0;

async function refresh() {
  const [turn, askedAt] = [++liveAsked, Date.now()];
  // The longer nothing has come, the longer an answer may take.
  const patience = Math.min(PATIENCE_MS, STALE_AFTER_MS + Math.abs(askedAt - heardAt));
  const reply = await ask(partOfPage("live"), { signal: AbortSignal.timeout(patience) });
  if (reply.status === 404) location.assign("/"); // its sensor has left the site file
  signedOut = reply.status === 401;
  if (!reply.ok) return;
  const page = parsed(await reply.text());
  if (turn < liveShown) return;
  liveShown = turn;
  if (page.body.dataset.edition !== document.body.dataset.edition) return location.reload();
  for (const part of findAll("[data-live]")) update(part, page.getElementById(part.id));
  document.title = page.title;
  heardAt = Date.now();
}

async function poll() {
  await refresh().catch(() => {}); // a failure shows as staleness
  // A hidden tab's intervals run once a minute, so they are not waited for.
  showStaleness();
  document.dispatchEvent(new Event("polled"));
  setTimeout(poll, signedOut ? WHEN_SIGNED_OUT_MS : EVERY_MS);
}

function showStaleness() {
  const silence = Math.abs(Date.now() - heardAt);
  const stale = signedOut || silence > STALE_AFTER_MS;
  find("#signed-out").hidden = !signedOut;
  find("#stale").hidden = !stale || signedOut;
  document.body.classList.toggle("stale", stale);
  if (!stale) return;
  const seconds = Math.round(silence / 1000);
  find("#silence").textContent = seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
  document.title = `${signedOut ? "SIGNED OUT" : "NOT LIVE"} · Brinkwatch`;
}

// The view is the costly part of a page: its plots, its plan or its history.
let viewRequest = null;
let viewTimer = null;
let viewIsHeld = false; // by a drag

async function refreshView() {
  if (!find("#view")) return;
  viewRequest?.abort();
  const request = (viewRequest = new AbortController());
  const timeout = setTimeout(() => request.abort(), PATIENCE_MS);
  let trouble = "";
  try {
    const reply = await ask(partOfPage("view"), { signal: request.signal });
    const text = await reply.text();
    while (viewIsHeld) await new Promise((done) => setTimeout(done, 100));
    if (!reply.ok) trouble = text;
    else if (request === viewRequest) update(find("#view"), parsed(text).getElementById("view"));
  } catch {
    trouble = "the gateway did not answer";
  }
  clearTimeout(timeout);
  if (request !== viewRequest) return;
  find("#view-trouble").hidden = !trouble;
  find("#view-trouble").textContent = `What follows is not up to date: ${trouble}.`;
  find("#view").removeAttribute("aria-busy");
  document.dispatchEvent(new Event("view"));
  followView();
}

function followView() {
  clearTimeout(viewTimer);
  const again = () => (document.hidden || signedOut ? followView() : refreshView());
  if (find("#view")) viewTimer = setTimeout(again, Number(find("#view").dataset.follows));
}

setInterval(showStaleness, 250);
setTimeout(poll, EVERY_MS);
followView();
