// Magnifies the site plan inside its window, which the browser scrolls.

const MOST_MAGNIFIED = 16;

function magnify(factor) {
  const [card, pane] = [find("#ranking"), find(".plan .window")];
  const before = Number(card.dataset.zoom);
  const after = Math.min(MOST_MAGNIFIED, Math.max(1, before * factor));
  const middle = [pane.scrollLeft + pane.clientWidth / 2, pane.scrollTop + pane.clientHeight / 2];
  card.dataset.zoom = after;
  card.style.setProperty("--zoom", after);
  const [left, top] = middle.map((each) => (each * after) / before);
  pane.scrollTo(left - pane.clientWidth / 2, top - pane.clientHeight / 2);
}

find("#ranking")?.addEventListener("click", ({ target }) => target.dataset.magnify && magnify(Number(target.dataset.magnify)));
find("#ranking")?.addEventListener("pointermove", ({ target, buttons, pointerType, movementX, movementY }) => {
  if (buttons && pointerType === "mouse") target.closest(".window")?.scrollBy(-movementX, -movementY);
});
