// The dialog in which an operator gives an order, and its way to the gateway.

const ORDER_PATIENCE_MS = 15000;
const dialog = find("dialog");
const form = find("dialog form");
let order = null; // the one that the dialog shows

function openOrder(button) {
  const { order: path, subject, about, form: fields } = button.dataset;
  const key = crypto.getRandomValues(new Uint32Array(4)).join("-");
  order = { path, key, label: button.textContent, title: `${button.textContent}: ${subject}`, pending: false };
  const by = form.elements.by?.value;
  form.reset();
  if (form.elements.by) form.elements.by.value = by || localStorage.getItem("name") || "";
  for (const part of form.querySelectorAll("[data-for]")) {
    part.hidden = !part.dataset.for.split(" ").includes(fields);
    for (const field of part.querySelectorAll("input, select")) field.disabled = part.hidden;
  }
  form.comment.required = fields === "note";
  // To void what one has zoomed in on. A period that nobody chose is not offered.
  if (fields === "void" && new URLSearchParams(location.search).get("to")) {
    for (const end of ["from", "to"]) form.querySelector(`[name=${end}]:enabled`).value = find("#view").dataset[end];
  }
  find("#order").textContent = order.title;
  find("#about").textContent = about;
  find("#refusal").textContent = "";
  find("#override").hidden = true;
  showPending();
  dialog.showModal();
}

function showPending() {
  const submit = find("dialog .primary");
  submit.disabled = order.pending;
  submit.textContent = order.pending ? "Sending…" : order.label;
  find("#cancel").textContent = order.pending ? "Close" : "Cancel";
}

async function send(sent, body) {
  try {
    const reply = await ask(`/api/${sent.path}`, {
      method: "POST",
      // By the key, the gateway knows a second try from a second order.
      headers: { "Content-Type": "application/json", "Idempotency-Key": sent.key },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(ORDER_PATIENCE_MS),
    });
    if (reply.status === 401) return { refusal: "You are signed out, so this was not done." };
    return reply.ok ? await reply.json() : { refusal: (await reply.text()) || `The gateway answered ${reply.status}.` };
  } catch {
    return { refusal: "The gateway did not answer, so this may not have been done. It is safe to try again." };
  }
}

async function submitOrder(event) {
  event.preventDefault();
  const sent = order;
  if (sent.pending) return;
  const body = Object.fromEntries([...new FormData(form)].filter(([, value]) => value));
  body.override = form.override.checked;
  if (body.by) localStorage.setItem("name", body.by);
  sent.pending = true;
  find("#refusal").textContent = "";
  showPending();
  const { refusal, remark } = await send(sent, body);
  sent.pending = false;
  refresh().then(refreshView, () => {});
  const outcome = () => tell(`${sent.title}. ${refusal ?? `Done${remark ? `: ${remark}` : "."}`}`, refusal ?? remark);
  if (sent !== order || !dialog.open) return outcome();
  showPending();
  if (!refusal) {
    dialog.close();
    return outcome();
  }
  find("#refusal").textContent = refusal;
  // The choice is offered only beside the evidence that it goes against.
  if (refusal.endsWith("override with a comment")) find("#override").hidden = false;
}

// What must be read stays until it is clicked away.
function tell(words, stays) {
  const line = Object.assign(document.createElement("p"), { textContent: words, className: stays ? "pending" : "" });
  line.addEventListener("click", () => line.remove());
  find("#outcomes").append(line);
  if (!stays) setTimeout(() => line.remove(), 4000);
}

if (dialog) {
  // The second half of a double click lands on whatever the first has brought under the pointer.
  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-order], dialog button");
    if (!button || event.detail < 2) return;
    event.preventDefault();
    event.stopImmediatePropagation();
  }, true);
  document.addEventListener("click", ({ target }) => target.dataset?.order && openOrder(target));
  form.addEventListener("submit", submitOrder);
  form.override.addEventListener("change", () => (form.comment.required = form.override.checked));
  find("#cancel").addEventListener("click", () => dialog.close());
}
