// Shows the archive's screens, which the service renders. The address says which:
// #archive?QUERY is a search, and #archive/ID a document.
import { find, foldDetails, on, phrase, plain, warn } from "./dom.js";
import { asProblem, call, checkSize, parse, save } from "./service.js";

let lastSearch = "#archive";
/** Counts the screens that were asked for, so that a late one is dropped. */
let round = 0;

/** @param {unknown} error */
function describe(error) {
  const { message, detail } = asProblem(error);
  return plain([message, detail].filter(Boolean).join(": "));
}

/** @param {string} text */
function notice(text) {
  const line = Object.assign(document.createElement("p"), { className: "notice", textContent: text });
  line.setAttribute("role", "alert");
  return line;
}

/** Shows whichever of the two views the address names. */
export async function showArchive() {
  const view = document.querySelector("#archive-view");
  if (!(view instanceof HTMLElement)) return;
  const [, id, query = ""] = /^#archive(?:\/([0-9a-f]+)|\?(.*))?$/.exec(location.hash) ?? [];
  view.hidden = !location.hash.startsWith("#archive");
  find("#check-view", HTMLElement).hidden = !view.hidden;
  find("#to-check", HTMLElement).ariaCurrent = view.hidden ? "page" : null;
  find("#to-archive", HTMLElement).ariaCurrent = view.hidden ? null : "page";
  const own = ++round;
  if (view.hidden) return;
  view.ariaBusy = "true";
  const screen = await call(id ? `v1/archive/documents/${id}` : `v1/archive/entries?${query}`).then(parse).catch(asProblem);
  if (own !== round) return;
  view.ariaBusy = null;
  const search = view.querySelector("#search");
  if (screen instanceof Document) {
    if (!id) lastSearch = location.hash;
    await put(view, screen);
  } else if (search && screen.code === "bad-request") {
    warn(search, plain(screen.detail));
  } else {
    view.replaceChildren(notice(describe(screen)));
  }
}

/**
 * @param {HTMLElement} view
 * @param {Document} screen
 */
async function put(view, screen) {
  // What is being added stays, unless the language has changed.
  const adding = view.lang === document.documentElement.lang && view.querySelector("#add[open]");
  const focused = view.contains(document.activeElement) && !(adding && adding.contains(document.activeElement));
  view.lang = document.documentElement.lang;
  view.replaceChildren(...screen.body.children);
  if (adding) view.querySelector("#add")?.replaceWith(adding);
  view.querySelector("#back")?.setAttribute("href", lastSearch);
  if (focused) find("#found", HTMLElement, view).focus();
  const place = view.querySelector("[data-verdict]");
  if (!place) return;
  try {
    const card = find(".report", HTMLElement, await parse(await call(place.getAttribute("data-verdict") ?? "")));
    foldDetails(card);
    place.replaceWith(card);
  } catch (error) {
    place.replaceWith(notice(describe(error)));
  }
}

/**
 * A form's fields, with each row of a key and a value joined into one.
 * @param {HTMLFormElement} form
 */
function fieldsOf(form) {
  const fields = new FormData(form);
  for (const row of form.querySelectorAll("[data-field]")) {
    const parts = [...row.querySelectorAll("input, select")].map((control) => Reflect.get(control, "value").trim());
    if (parts[0]) fields.append(row.getAttribute("data-field") ?? "", parts.join(""));
  }
  return fields;
}

/**
 * Runs the work of a button, which meanwhile cannot be pressed again, and says beside it what failed.
 * @param {HTMLElement} within
 * @param {() => Promise<unknown>} work
 */
async function attempt(within, work) {
  if (within.ariaBusy) return;
  within.ariaBusy = "true";
  warn(within, "");
  await work().catch((error) => warn(within, describe(error)));
  within.ariaBusy = null;
}

on("submit", "#search", HTMLFormElement, (form) => {
  const given = [...fieldsOf(form)].filter(([, value]) => value !== "").map(([name, value]) => [name, String(value)]);
  history.pushState(null, "", `#archive?${new URLSearchParams(given)}`);
  return showArchive();
});

on("click", ".more-rows", HTMLElement, (button) => {
  const row = button.previousElementSibling?.cloneNode(true);
  if (!(row instanceof HTMLElement)) return;
  for (const input of row.querySelectorAll("input")) input.value = input.type === "hidden" ? input.value : "";
  button.before(row);
  find("input", HTMLElement, row).focus();
});

on("click", "[data-download]", HTMLElement, (button) =>
  attempt(button.parentElement ?? button, async () => save(await call(button.dataset.download ?? ""))));

on("submit", "[data-post]", HTMLFormElement, (form) =>
  attempt(form, async () => {
    await call(form.dataset.post ?? "", fieldsOf(form));
    await showArchive();
  }));

on("submit", "#add-form", HTMLFormElement, (form) =>
  attempt(form, async () => {
    const input = find("[type=file]", HTMLInputElement, form);
    const files = [...(input.files ?? [])];
    find("#added", HTMLElement).replaceChildren();
    /** @param {File} signature */
    const contentOf = (signature) => files.filter((file) => file !== signature && file.name === signature.name.replace(/\.(p7s|xades\.xml|jades\.json)$/i, ""));
    for (const file of files) await addFile(form, file, contentOf(file));
    input.value = "";
    await showArchive();
  }));

/**
 * @param {HTMLFormElement} form
 * @param {File} file
 * @param {File[]} content that it signs
 */
async function addFile(form, file, content) {
  const [list, fields] = [find("#added", HTMLElement), fieldsOf(form)];
  const folder = find("#add-folder", HTMLInputElement).value.split(/[\\/]/).map((part) => part.trim()).filter(Boolean);
  fields.append("file", file);
  for (const signed of content) fields.append("content", signed);
  fields.append("path", [...folder, file.name].join("/"));
  const link = Object.assign(document.createElement("a"), { textContent: plain(file.name) });
  const outcome = Object.assign(document.createElement("span"), { textContent: phrase("adding") });
  list.appendChild(document.createElement("li")).append(link, " ", outcome);
  try {
    /** @type {{id: string, existing?: boolean, warning?: string}} */
    const added = await (await call("v1/archive/documents", checkSize(fields))).json();
    link.href = `#archive/${added.id}`;
    outcome.textContent = plain([added.existing ? list.dataset.existing : list.dataset.stored, added.warning].filter(Boolean).join(": "));
  } catch (error) {
    Object.assign(outcome, { className: "alert", textContent: describe(error) });
  }
}
