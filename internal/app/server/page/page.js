// The service renders each report. This script only sends files, and adds the buttons.

/**
 * A file that the user gave, and the card that shows its verdict.
 * @typedef {{file: File, content: File[], password: string, card: HTMLElement, round: number}} Item
 */

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} [within]
 * @returns {T}
 */
function find(selector, type, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`the page lacks ${selector}`);
  return element;
}

const lang = document.documentElement.lang;
const results = find("#results", HTMLElement);
const status = find("#status", HTMLElement);
const picker = find("#files", HTMLInputElement);
const signIn = document.querySelector("#sign-in");
/** @type {Item[]} */
let items = [];
let token = sessionStorage.getItem("token") ?? "";
let pending = 0;

/** @param {string} id of a template */
const clone = (id) => find("*", HTMLElement, document.importNode(find(id, HTMLTemplateElement).content, true));

/** A request that failed, as the service's problem+json tells it. */
class Problem extends Error {
  /** @param {{code: string, title?: string, detail?: string}} body */
  constructor({ code, title, detail }) {
    super(title);
    this.code = code;
    this.detail = detail ?? "";
  }
}

/** @param {unknown} error */
const asProblem = (error) => (error instanceof Problem ? error : new Problem({ code: "unreachable", title: status.dataset.unreachable }));

/**
 * Calls the service, and waits a few times if it is busy.
 * @param {string} path
 * @param {FormData} [body]
 * @returns {Promise<Response>}
 */
async function call(path, body, tries = 5) {
  const headers = { Accept: "text/html", ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(`${path}?lang=${lang}`, { method: body ? "POST" : "GET", headers, body });
  if (response.status === 429 && tries > 1) {
    await new Promise((resume) => setTimeout(resume, 1000 + 1000 * Math.random()));
    return call(path, body, tries - 1);
  }
  if (response.status === 401) signIn?.removeAttribute("hidden");
  if (!response.ok) throw new Problem(await response.json());
  return response;
}

/**
 * @param {Response} response
 * @param {string} selector
 */
async function part(response, selector) {
  return find(selector, HTMLElement, new DOMParser().parseFromString(await response.text(), "text/html"));
}

/** @param {Item} item */
function formOf({ file, content, password }) {
  // A browser hides the answer to an upload that was cut short, so the size is checked here too.
  if ([file, ...content].reduce((sum, f) => sum + f.size, 0) > Number(find("#drop", HTMLElement).dataset.max)) {
    throw new Problem({ code: "too-large", title: status.dataset.tooLarge });
  }
  const form = new FormData();
  form.append("file", file);
  for (const f of content) form.append("content", f);
  form.append("password", password);
  return form;
}

/** @param {Item} item */
async function verify(item) {
  const form = formOf(item);
  const at = find("#at", HTMLInputElement).value;
  if (at) form.append("at", `${at}:00${lang === "ja" ? "+09:00" : "Z"}`);
  form.append("profile", find("#profile", HTMLSelectElement).value);
  form.append("hpki", String(find("#hpki", HTMLInputElement).checked));
  const card = await part(await call("v1/verify", form), ".report");
  for (const details of card.querySelectorAll("details")) details.open = false;
  for (const proof of card.querySelectorAll("[data-extract]")) offerDownload(item, proof, card.dataset.format === "pades");
  if (card.dataset.missing || (item.content.length > 0 && card.dataset.indication !== "TOTAL_PASSED")) askForContent(item, card);
  return card;
}

/**
 * @param {Item} item
 * @param {Problem} problem
 */
function explain(item, problem) {
  const card = clone("#problem");
  card.dataset.problem = problem.code;
  find(".name", HTMLElement, card).textContent = item.file.name.replace(/\p{Bidi_Control}/gu, "\ufffd");
  find(".word", HTMLElement, card).textContent = problem.message;
  card.querySelector(`[data-for="${problem.code}"]`)?.removeAttribute("hidden");
  if (problem.code === "password-needed") {
    card.appendChild(clone("#ask-password")).addEventListener("submit", (event) => {
      event.preventDefault();
      item.password = find("input", HTMLInputElement, card).value;
      void check([item]);
    });
  } else if (["busy", "timeout", "unreachable", "upload-stalled", "internal"].includes(problem.code)) {
    find("button", HTMLElement, card.appendChild(clone("#ask-again"))).addEventListener("click", () => check([item]));
  } else if (!["no-signature", "unauthenticated"].includes(problem.code)) {
    find(".detail", HTMLElement, card).textContent = problem.detail;
  }
  return card;
}

/**
 * Verifies files one after another.
 * @param {Item[]} batch
 */
async function check(batch) {
  pending++;
  tally();
  for (const item of batch) item.card.ariaBusy = "true";
  for (const item of batch) {
    if (!items.includes(item)) continue;
    const round = ++item.round;
    const card = await verify(item).catch((error) => explain(item, asProblem(error)));
    if (round !== item.round) continue; // a later question is under way
    const focused = item.card.contains(document.activeElement);
    card.removeAttribute("id");
    card.tabIndex = -1;
    item.card.replaceWith(card);
    item.card = card;
    if (focused) card.focus();
  }
  pending--;
  tally();
}

/** @param {string} kind of verdict */
const count = (kind) => results.querySelectorAll(kind === "all" ? ".verdict" : `.verdict.${kind}`).length;

function tally() {
  const text = pending > 0 ? status.dataset.working : status.dataset.tally;
  status.textContent = items.length > 0 ? `${text}`.replace(/\{(\w+)\}/g, (_, kind) => String(count(kind))) : "";
  find("#tools", HTMLElement).hidden = items.length === 0;
}

/**
 * Checks new files. One that a signature names is taken as its content; any
 * other is not tried, as a wrong guess would make a good signature look bad.
 * @param {File[]} files
 */
async function add(files) {
  const batch = files.map((file) => ({ file, content: [], password: "", card: document.createElement("div"), round: 0 }));
  results.prepend(...batch.map((item) => item.card));
  items = [...batch, ...items];
  await check(batch);
  for (const item of items.filter((i) => i.card.dataset.missing)) {
    const wanted = [item.file.name.replace(/\.(p7s|ers|tst|tsr|jades\.json)$/i, ""), ...missing(item)];
    const names = new Set(wanted.map((name) => name.split("/").pop()));
    const found = batch.filter((other) => other !== item && names.has(other.file.name));
    if (found.length === 0) continue;
    for (const other of found.filter((o) => o.card.dataset.problem === "no-signature")) {
      other.card.remove();
      items = items.filter((i) => i !== other);
    }
    await give(item, found.map((other) => other.file));
  }
}

/**
 * @param {Item} item
 * @returns {string[]} the names of the content that its signatures lack
 */
const missing = (item) => JSON.parse(item.card.dataset.missing ?? "[]");

/**
 * Adds to the content while some is missing, and otherwise replaces it.
 * @param {Item} item
 * @param {File[]} files
 */
function give(item, files) {
  const kept = missing(item).length > 0 ? item.content.filter((old) => !files.some((f) => f.name === old.name)) : [];
  item.content = [...kept, ...files];
  return check([item]);
}

/**
 * Hands over the files that are chosen with an input, or dropped on a zone.
 * @param {HTMLElement} zone
 * @param {HTMLElement} button
 * @param {HTMLInputElement} input
 * @param {(files: File[]) => Promise<void>} take
 */
function receive(zone, button, input, take) {
  button.addEventListener("click", () => input.click());
  input.addEventListener("change", () => {
    void take([...(input.files ?? [])]);
    input.value = "";
  });
  zone.addEventListener("drop", (event) => {
    event.preventDefault();
    event.stopPropagation();
    document.body.classList.remove("dragging");
    void take([...(event.dataTransfer?.files ?? [])]);
  });
}

/**
 * @param {Item} item
 * @param {HTMLElement} card
 */
function askForContent(item, card) {
  const ask = clone("#ask-content");
  find(".verdict", HTMLElement, card).after(ask);
  receive(ask, find("button", HTMLElement, ask), find("input", HTMLInputElement, ask), (files) => give(item, files));
}

/**
 * @param {Item} item
 * @param {Element} proof
 * @param {boolean} isPDF
 */
function offerDownload(item, proof, isPDF) {
  const line = clone("#download");
  const button = find("button", HTMLElement, line);
  if (isPDF) button.textContent = `${button.dataset.pdf}`;
  find("details", HTMLElement, proof).before(line);
  button.addEventListener("click", async () => {
    const alert = find("span", HTMLElement, line);
    alert.textContent = "";
    try {
      const form = formOf(item);
      form.append("signature", proof.getAttribute("data-extract") ?? "");
      await save(await call("v1/extract", form));
    } catch (error) {
      alert.textContent = asProblem(error).message;
    }
  });
}

/** @param {Response} response */
async function save(response) {
  const link = document.createElement("a");
  link.download = decodeURIComponent(response.headers.get("Content-Disposition")?.replace(/^.*?=(utf-8'')?|"/g, "") ?? "");
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Shows the archive's state to those who may see it. */
async function showArchive() {
  const place = document.querySelector("#archive");
  if (!place || (signIn && !token)) return;
  try {
    place.replaceChildren(await part(await call("v1/archive"), "section"));
  } catch (error) {
    const { code, message } = asProblem(error);
    place.textContent = code === "forbidden" ? "" : `${place.getAttribute("data-failed")} ${message}`;
  }
}

receive(document.documentElement, find("#choose", HTMLElement), picker, add);
document.addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
});
document.addEventListener("dragleave", () => document.body.classList.remove("dragging"));
find("#options", HTMLElement).addEventListener("change", () => check(items));
find("#print", HTMLElement).addEventListener("click", () => print());
find("#clear", HTMLElement).addEventListener("click", () => {
  items = [];
  results.replaceChildren();
  tally();
  find("#choose", HTMLElement).focus();
});
signIn?.toggleAttribute("hidden", token !== "");
signIn?.addEventListener("submit", (event) => {
  event.preventDefault();
  // A header cannot carry the full-width characters that a Japanese keyboard may have typed.
  token = find("#token", HTMLInputElement).value.normalize("NFKC").replace(/[^!-~]/g, "");
  sessionStorage.setItem("token", token);
  signIn.setAttribute("hidden", "");
  find("#choose", HTMLElement).focus();
  void check(items.filter((item) => item.card.dataset.problem === "unauthenticated"));
  void showArchive();
});
void showArchive();
