// Verifies the user's files. The service renders each report; this adds the buttons and keeps the order.
import { clone, find, foldDetails, phrase, plain, warn } from "./dom.js";
import { chosen, dropped } from "./files.js";
import { isUnsigned, missing, rejected, taken, trials } from "./pairing.js";
import { asProblem, call, checkSize, parse, save } from "./service.js";

/** @import {Given} from "./files.js" */
/** @import {Problem} from "./service.js" */

/**
 * Detached content, under the name by which it is sent.
 * @typedef {{file: File, name: string, from?: Item}} Content
 */

/**
 * A file that the user gave, and the card that shows its verdict.
 * @typedef {object} Item
 * @property {File} file
 * @property {string} path
 * @property {number} batch tells apart the files that were given together
 * @property {Content[]} content
 * @property {Set<File>} tried as its content
 * @property {boolean} guessed says that content was taken by its name alone
 * @property {string} password
 * @property {HTMLElement} card
 * @property {HTMLElement} line in the summary
 * @property {boolean} busy
 * @property {number} round counts its questions, so that a late answer is dropped
 */

/** @type {Item[]} */
let items = [];
let batches = 0;

// A browser has six connections to a host, and one is left for the buttons.
let freeLanes = 5;
/** @type {((value?: unknown) => void)[]} */
const waiting = [];

/**
 * @template T
 * @param {() => Promise<T>} work
 */
async function inLane(work) {
  if (freeLanes > 0) freeLanes--;
  else await new Promise((resume) => waiting.push(resume));
  try {
    return await work();
  } finally {
    const next = waiting.shift();
    if (next) next();
    else freeLanes++;
  }
}

/**
 * @param {Item} item
 * @param {Content[]} content
 */
function formOf(item, content) {
  const form = new FormData();
  form.append("file", item.file);
  for (const { file, name } of content) form.append("content", file, name);
  form.append("password", item.password);
  return checkSize(form);
}

/**
 * The evidence records that were found to be about a signed file.
 * @param {Item} item
 */
const recordsOf = (item) => items.filter((other) => other.card.dataset.format === "ers" && !other.guessed && other.content.some(({ from }) => from === item));

/**
 * @param {Item} item
 * @param {Content[]} content
 */
async function verify(item, content) {
  const form = formOf(item, content);
  const date = find("#date", HTMLInputElement);
  if (date.value) form.append("at", `${date.value}T${find("#time", HTMLInputElement).value || "00:00"}:00${date.dataset.offset}`);
  for (const select of find("#options", HTMLElement).querySelectorAll("select")) form.append(select.name, select.value);
  form.append("hpki", String(find("#hpki", HTMLInputElement).checked));
  for (const record of recordsOf(item)) form.append("evidenceRecord", record.file);
  const card = find(".report", HTMLElement, await parse(await call("v1/verify", form)));
  foldDetails(card);
  for (const proof of card.querySelectorAll("[data-extract]")) offerDownload(item, card, proof);
  if ("missing" in card.dataset || (content.length > 0 && "differs" in card.dataset)) askForContent(item, card);
  if (item.path !== item.file.name) find(".name", HTMLElement, card).textContent = plain(item.path);
  return card;
}

/**
 * @param {Item} item
 * @param {Problem} problem
 */
function explain(item, problem) {
  const card = clone("#problem");
  card.dataset.problem = problem.code;
  card.toggleAttribute("data-denied", problem.denied);
  card.toggleAttribute("data-passing", problem.passing);
  find(".name", HTMLElement, card).textContent = plain(item.path);
  find(".word", HTMLElement, card).textContent = problem.message;
  find(".advice", HTMLElement, card).textContent = problem.advice;
  if (problem.code === "password-needed") {
    askForPassword(item, card);
  } else if (problem.passing) {
    find("button", HTMLElement, card.appendChild(clone("#ask-again"))).addEventListener("click", () => check(item));
  } else if (problem.code !== "no-signature" && !problem.denied) {
    find(".detail", HTMLElement, card).textContent = plain(problem.detail);
  }
  return card;
}

/** @param {Item} item */
async function check(item) {
  const round = ++item.round;
  item.busy = true;
  item.card.ariaBusy = "true";
  refreshSoon();
  const isWanted = () => round === item.round && items.includes(item);
  const card = await inLane(async () => isWanted() && verify(item, item.content)).catch((error) => explain(item, asProblem(error)));
  if (!card || !isWanted()) return;
  item.busy = false;
  show(item, card);
  void pair();
}

/** The classes of verdict, in the order in which they need attention. */
const classes = ["invalid", "unknown", "unread", "valid"];

/** @param {Item} item */
const classOf = (item) => classes.find((name) => item.card.querySelector(`.verdict.${name}`));

/** @param {Item} item */
const rank = (item) => classes.indexOf(classOf(item) ?? "unread");

/**
 * Puts an item's new card in its place, without moving those that the user may be working in.
 * @param {Item} item
 * @param {HTMLElement} card
 */
function show(item, card) {
  const focused = item.card.contains(document.activeElement);
  item.card.remove();
  item.card = card;
  card.removeAttribute("id");
  card.tabIndex = -1;
  const [own, place] = [rank(item), items.indexOf(item)];
  const later = items.filter((other, i) => other.card.isConnected && (rank(other) - own || i - place) > 0);
  later.sort((a, b) => rank(a) - rank(b));
  find("#results", HTMLElement).insertBefore(card, later[0]?.card ?? null);
  item.line.classList.remove("pending");
  find("#summary", HTMLElement).insertBefore(item.line, later[0]?.line ?? document.querySelector("#summary .pending"));
  if (focused) (card.querySelector("form")?.querySelector("input") ?? card).focus();
  const badge = find(".badge", HTMLElement, item.line);
  badge.className = `badge ${classOf(item)}`;
  badge.replaceChildren(find(".icon", Element, card).cloneNode(true), find(".word", HTMLElement, card).textContent);
  refreshSoon();
}

let refreshing = false;

function refreshSoon() {
  if (!refreshing) queueMicrotask(refresh);
  refreshing = true;
}

/** Counts the results, and hides the unsigned files that turned out to be content. */
function refresh() {
  refreshing = false;
  const used = taken(items);
  for (const item of items) {
    item.card.hidden = item.line.hidden = used.has(item) && isUnsigned(item);
    const note = item.card.querySelector(".tried");
    if (note) note.textContent = rejected(item, items).map((path) => phrase("not-this-document", plain(path))).join(" ");
  }
  const shown = items.filter((item) => !item.card.hidden);
  const done = shown.filter((item) => !item.busy).length;
  const counts = ["valid", "invalid", "unknown", "unread"].map((name) => shown.filter((item) => classOf(item) === name).length);
  const status = done < shown.length || pairing ? phrase("progress", done, shown.length) : phrase("tally", shown.length, ...counts);
  find("#status", HTMLElement).textContent = shown.length > 0 ? status : "";
  find("#summary", HTMLElement).hidden = shown.length < 2;
  find("#tools", HTMLElement).hidden = shown.length === 0;
}

let pairing = false;

/** Tries one pairing after another, until none is left to try. */
async function pair() {
  if (pairing) return;
  pairing = true;
  for (let next = trials(items).next(); !next.done; next = trials(items).next()) {
    refreshSoon();
    const { item, content, certain } = next.value;
    const round = item.round;
    const card = await verify(item, [...item.content, ...content]).catch((error) => explain(item, asProblem(error)));
    if (round !== item.round || !items.includes(item)) continue;
    // Of several that fail together, each is then tried alone.
    item.tried.add(content.length === 1 && content[0] ? content[0].file : item.file);
    item.guessed ||= certain === true;
    if ("passing" in card.dataset || "denied" in card.dataset) {
      item.tried.clear(); // nothing was learnt, and the card offers another try
      item.guessed = false;
      show(item, card);
    } else if (certain || fits(item, card)) {
      take(item, content, card);
    }
  }
  pairing = false;
  refreshSoon();
}

/**
 * @param {Item} item
 * @param {HTMLElement} card its verdict with more content
 */
const fits = (item, card) => !card.dataset.problem && !("differs" in card.dataset) && missing(card).length < missing(item.card).length;

/**
 * @param {Item} item
 * @param {Content[]} content
 * @param {HTMLElement} card
 */
function take(item, content, card) {
  item.content.push(...content);
  show(item, card);
  for (const { from } of content) {
    if (from && !isUnsigned(from) && recordsOf(from).includes(item)) void check(from);
  }
}

/** @param {Given[]} files */
export function add(files) {
  batches++;
  const batch = files.map(({ file, path }) => newItem(file, path));
  items = [...batch, ...items];
  find("#summary", HTMLElement).append(...batch.map((item) => item.line));
  for (const item of batch) void check(item);
}

/**
 * @param {File} file
 * @param {string} path
 */
function newItem(file, path) {
  const [card, line] = [document.createElement("div"), clone("#summary-line")];
  /** @type {Item} */
  const item = { file, path, batch: batches, content: [], tried: new Set(), guessed: false, password: "", card, line, busy: true, round: 0 };
  find("bdi", HTMLElement, line).textContent = plain(path);
  find(".badge", HTMLElement, line).textContent = phrase("checking");
  find("button", HTMLElement, line).addEventListener("click", () => {
    item.card.scrollIntoView();
    item.card.focus();
  });
  return item;
}

export function checkAll() {
  for (const item of items) void check(item);
}

export function checkDenied() {
  for (const item of items.filter(({ card }) => "denied" in card.dataset)) void check(item);
}

export function clear() {
  items = [];
  find("#results", HTMLElement).replaceChildren();
  find("#summary", HTMLElement).replaceChildren();
  refresh();
}

/**
 * @param {Item} item
 * @param {HTMLElement} card
 */
function askForContent(item, card) {
  const ask = clone("#ask-content");
  const input = find("input", HTMLInputElement, ask);
  /**
   * Adds to the content while some is missing, and otherwise replaces it.
   * @param {Given[]} files
   */
  const give = (files) => {
    const kept = item.content.filter(({ name }) => "missing" in card.dataset && !files.some(({ file }) => file.name === name));
    item.content = [...kept, ...files.map(({ file }) => ({ file, name: file.name }))];
    return check(item);
  };
  find(".verdict", HTMLElement, card).after(ask);
  find("button", HTMLElement, ask).addEventListener("click", () => input.click());
  input.addEventListener("change", () => give(chosen(input)));
  ask.addEventListener("drop", (event) => {
    event.preventDefault();
    void dropped(event).then(give);
  });
}

/**
 * @param {Item} item
 * @param {HTMLElement} card
 */
function askForPassword(item, card) {
  const form = card.appendChild(clone("#ask-password"));
  if (item.password) warn(form, phrase("wrong-password"));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    item.password = find("input", HTMLInputElement, form).value;
    void check(item);
  });
}

/**
 * @param {Item} item
 * @param {HTMLElement} card
 * @param {Element} proof
 */
function offerDownload(item, card, proof) {
  const line = clone("#download");
  const button = find("button", HTMLElement, line);
  if (card.dataset.format === "pades") button.textContent = phrase("download-pdf");
  find(".canonical", HTMLElement, line).hidden = !proof.hasAttribute("data-canonical");
  const urgent = proof.hasAttribute("data-modified");
  button.classList.toggle("primary", urgent);
  find(urgent ? ".facts" : "details", HTMLElement, proof).before(line);
  button.addEventListener("click", async () => {
    warn(line, "");
    try {
      const form = formOf(item, item.content);
      form.append("signature", proof.getAttribute("data-extract") ?? "");
      await save(await call("v1/extract", form));
    } catch (error) {
      warn(line, asProblem(error).message);
    }
  });
}
