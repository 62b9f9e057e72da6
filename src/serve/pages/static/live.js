// Keeps a page up to date, says so when it cannot, and sends its forms.
"use strict";

const PAUSE_MS = 3000;
const PATIENCE_MS = 10000;
let lastAnswer = new Date();

// An address made from the origin carries no user name, which fetch would refuse.
const here = () => location.origin + location.pathname + location.search;
const ask = (address, options) =>
  fetch(new URL(address, here()), { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });

// Changes only what differs, so that focus, selection, typing and opened details stay.
function update(old, fresh) {
  if (old.nodeName !== fresh.nodeName || old.id !== fresh.id) return old.replaceWith(fresh);
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  const isInUse = old === document.activeElement && old.matches("input, select, textarea");
  if (isInUse || (old.hasAttribute("data-keep") && fresh.hasAttribute("data-keep"))) return;
  for (const name of old.getAttributeNames()) {
    if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const [before, after] = [[...old.childNodes], [...fresh.childNodes]];
  after.forEach((child, index) => (before[index] ? update(before[index], child) : old.append(child)));
  before.slice(after.length).forEach((child) => child.remove());
}

async function refresh() {
  // A report says when it was written, and is too much work to write every few seconds.
  if (document.querySelector("[data-static]")) return;
  const banner = document.getElementById("offline");
  let trouble = "The daemon cannot be reached.";
  try {
    const asked = here();
    const [response, health] = await Promise.all([ask(asked), ask("healthz")]);
    const text = await response.text();
    const page = new DOMParser().parseFromString(text, "text/html");
    if (!page.getElementById("offline")) {
      trouble = `The daemon gives no page (status ${response.status}).`;
    } else if (!health.ok) {
      trouble = "The daemon has stopped taking in readings.";
    } else {
      if (asked === here()) update(document.body, page.body);
      [trouble, lastAnswer] = ["", new Date()];
    }
  } catch {
    // The banner says it.
  }
  const message = trouble && `${trouble} This page is as it was at ${lastAnswer.toLocaleString()}.`;
  if (banner.textContent !== message) banner.textContent = message;
  banner.hidden = !trouble;
}

// A page that is slow to make is asked for less often, and one out of sight not at all.
async function keepFresh() {
  const started = performance.now();
  if (!document.hidden) await refresh();
  const took = performance.now() - started;
  setTimeout(keepFresh, Math.min(Math.max(PAUSE_MS, 10 * took), 5 * PAUSE_MS));
}

// Sends a write with the page's token, and shows in `output` how it went.
async function write(output, address, { method, body, type = "application/json" }, results) {
  const token = document.getElementById("token");
  if (token && !token.reportValidity()) return;
  const secret = token?.value.trim() ?? "";
  let message = "No answer. It is safe to send it again.";
  let state = "warning";
  try {
    const headers = { Authorization: `Bearer ${secret}`, "Content-Type": type };
    const response = await ask(address, { method, headers, body });
    const answer = await response.json();
    if (response.ok) {
      message = answer.message ?? results[answer.result] ?? results.new ?? "Done.";
      state = "good";
    } else {
      message = response.status === 401 ? "The token is wrong." : `Refused: ${answer.error}`;
    }
  } catch {
    if (/[^ -~]/.test(secret)) message = "The token is wrong.";
  }
  output.textContent = message.replaceAll("`", "");
  output.className = `whole badge ${state}`;
  await refresh();
}

// The fields that are shown or hidden by type, and filled in, with the button that was pressed.
function fieldsOf(form, button) {
  const fields = {};
  for (const field of form.querySelectorAll("[name]:not([type=file])")) {
    // Setting the value stops a time from following the clock, so a second try is the same write.
    field.value = field.value;
    const counts = field.type === "submit" ? field === button : field.type === "hidden" || field.offsetParent;
    if (counts && field.value) fields[field.name] = field.type === "number" ? +field.value : field.value;
  }
  return fields;
}

// A form with `data-post` sends its fields as JSON, or its file with the fields as the query.
// `data-done` and `data-repeat` are what it then says. Its button can override each of these.
// Any other form leads to a page.
document.addEventListener("submit", (submission) => {
  submission.preventDefault();
  const form = submission.target;
  const fields = fieldsOf(form, submission.submitter);
  const { post, method = "POST", done, repeat } = { ...form.dataset, ...submission.submitter?.dataset };
  if (!post) return location.assign(`${form.getAttribute("action") ?? ""}?${new URLSearchParams(fields)}`);
  const output = form.querySelector("output") ?? document.querySelector("output");
  const results = { new: done, repeat };
  const file = form.querySelector("[type=file]")?.files[0];
  if (!file) return write(output, post, { method, body: JSON.stringify(fields) }, results);
  const query = new URLSearchParams({ ...fields, file: file.name });
  write(output, `${post}?${query}`, { method, body: file, type: "application/octet-stream" }, results);
});

document.addEventListener("click", ({ target }) => {
  const id = target.dataset?.withdraw;
  if (id && confirm("Withdraw this event? It stays in the log and no longer has any effect.")) {
    const results = { new: "Withdrawn.", repeat: "It was already withdrawn." };
    const output = document.querySelector("#record output");
    write(output, `api/v1/events/${encodeURIComponent(id)}`, { method: "DELETE" }, results);
  }
});

// A link to something that is folded away unfolds it.
function unfold() {
  const target = document.getElementById(location.hash.slice(1));
  const folded = target?.closest("details:not([open])");
  if (!folded) return;
  folded.open = true;
  unfold();
  target.scrollIntoView();
}
addEventListener("hashchange", unfold);
unfold();

document.addEventListener("visibilitychange", () => document.hidden || refresh());
setTimeout(keepFresh, PAUSE_MS);
