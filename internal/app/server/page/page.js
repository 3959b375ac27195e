// Connects the page's controls: files, options, the token, the language and printing.
import { showArchive } from "./archive.js";
import { find, on, phrase, warn } from "./dom.js";
import { chosen, dropped } from "./files.js";
import { add, checkAll, checkDenied, clear } from "./results.js";
import { asProblem, call, parse } from "./service.js";

on("click", "#choose", HTMLElement, () => find("#files", HTMLElement).click());
on("click", "#choose-folder", HTMLElement, () => find("#folder", HTMLElement).click());
on("change", "#files, #folder", HTMLInputElement, (input) => add(chosen(input)));
on("change", "#options", HTMLElement, checkAll);
on("click", "#clear", HTMLElement, () => {
  clear();
  find("#choose", HTMLElement).focus();
});

document.addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
});
document.addEventListener("dragleave", () => document.body.classList.remove("dragging"));
document.addEventListener("drop", (event) => {
  document.body.classList.remove("dragging");
  const isTaken = event.defaultPrevented || (event.target instanceof HTMLInputElement && event.target.type === "file");
  if (isTaken) return;
  event.preventDefault();
  if (find("#check-view", HTMLElement).hidden) location.hash = "";
  void dropped(event).then(add);
});

/** Paper cannot be unfolded, so the details are printed open. */
addEventListener("beforeprint", () => {
  const folded = [...document.querySelectorAll("details")].filter((details) => !details.open && details.closest(".report"));
  for (const details of folded) details.open = true;
  addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)), { once: true });
});
on("click", ".print", HTMLElement, () => print());

/** @param {string} [client] who is signed in; without one, the page asks for a token */
function showAccount(client) {
  find("#sign-in", HTMLElement).hidden = client !== undefined;
  find("#signed-in", HTMLElement).hidden = client === undefined;
  find("#signed-in span", HTMLElement).textContent = phrase("signed-in", client);
}

/** Asks the service whether it knows the token, and reports whether it does. */
async function signIn() {
  if (!document.querySelector("#account")) return true;
  if (sessionStorage.getItem("token") === null) {
    showAccount();
    return false;
  }
  try {
    showAccount((await (await call("v1/session")).json()).client);
    return true;
  } catch (error) {
    const problem = asProblem(error);
    showAccount();
    warn(find("#sign-in", HTMLElement), problem.denied ? phrase("wrong-token") : problem.message);
    return false;
  }
}

on("submit", "#sign-in", HTMLFormElement, async (form) => {
  const input = find("#token", HTMLInputElement);
  // A header cannot carry the full-width characters that a Japanese keyboard may have typed.
  sessionStorage.setItem("token", input.value.normalize("NFKC").replace(/[^!-~]/g, ""));
  warn(form, "");
  if (!(await signIn())) return input.select();
  input.value = "";
  find("#change-token", HTMLElement).focus();
  checkDenied();
  return showArchive();
});
on("click", "#change-token", HTMLElement, () => {
  sessionStorage.removeItem("token");
  showAccount();
  find("#token", HTMLElement).focus();
  return showArchive();
});
document.addEventListener("token-refused", () => {
  sessionStorage.removeItem("token");
  showAccount();
});

/** Changes the language in place, since loading the page anew would lose the files. */
on("click", ".language", HTMLAnchorElement, async (link) => {
  const other = await parse(await fetch(link.href));
  for (const old of document.querySelectorAll("[data-worded]")) {
    const replacement = find(`#${old.id}`, HTMLElement, other);
    for (const control of old.querySelectorAll("#options, #options [id]")) keepState(control, find(`#${control.id}`, HTMLElement, replacement));
    old.replaceWith(replacement);
  }
  document.documentElement.lang = link.lang;
  document.title = other.title;
  history.replaceState(null, "", link.search + location.hash);
  find(".language", HTMLElement).focus();
  checkAll();
  await signIn();
  await showArchive();
});

/**
 * @param {Element} from
 * @param {Element} to
 */
function keepState(from, to) {
  for (const state of ["value", "checked", "open"].filter((name) => name in from)) Reflect.set(to, state, Reflect.get(from, state));
}

addEventListener("hashchange", showArchive);
await signIn();
await showArchive();
