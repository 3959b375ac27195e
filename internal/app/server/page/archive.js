// Shows the archive's screens, which the service renders. The address after # says which.
import { find } from "./dom.js";
import { asProblem, call, parse } from "./service.js";

export async function showArchive() {
  const view = document.querySelector("#archive-view");
  if (!(view instanceof HTMLElement)) return;
  view.hidden = !location.hash.startsWith("#archive");
  find("#check-view", HTMLElement).hidden = !view.hidden;
  if (view.hidden) return;
  try {
    view.replaceChildren(...(await parse(await call("v1/archive"))).body.children);
  } catch (error) {
    view.textContent = asProblem(error).message;
  }
}
