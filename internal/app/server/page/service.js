// Calls to the service, and the token that goes with them.
import { find, phrase } from "./dom.js";

/** A request that failed, as the service's problem+json tells it. */
export class Problem extends Error {
  /** @param {{code: string, title: string, detail?: string, advice?: string, findings?: {message: string}[]}} body */
  constructor({ code, title, detail, advice, findings }) {
    super(title);
    this.code = code;
    this.detail = [detail, findings?.[0]?.message].filter(Boolean).join(" ");
    this.advice = advice ?? "";
  }

  /** Whether the same request may succeed later. */
  get passing() {
    return ["busy", "timeout", "unreachable", "upload-stalled", "internal"].includes(this.code);
  }

  /** Whether another token may help. */
  get denied() {
    return this.code === "unauthenticated" || this.code === "forbidden";
  }
}

/** @param {unknown} error */
export const asProblem = (error) => (error instanceof Problem ? error : new Problem({ code: "unreachable", title: phrase("unreachable") }));

/**
 * Calls the service, and waits a few times if it is busy.
 * @param {string} path with any query
 * @param {FormData} [body]
 * @returns {Promise<Response>}
 */
export async function call(path, body, tries = 5) {
  const url = new URL(path, location.href);
  url.searchParams.set("lang", document.documentElement.lang);
  const token = sessionStorage.getItem("token");
  const headers = { Accept: "text/html", ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(url, { method: body ? "POST" : "GET", headers, body });
  if (response.status === 429 && tries > 1) {
    await new Promise((resume) => setTimeout(resume, 1000 + 1000 * Math.random()));
    return call(path, body, tries - 1);
  }
  if (response.status === 401 && token === sessionStorage.getItem("token")) document.dispatchEvent(new Event("token-refused"));
  if (!response.ok) throw new Problem(await response.json());
  return response;
}

/**
 * A browser hides the answer to an upload that was cut short, so its size is checked here too.
 * @param {FormData} form
 */
export function checkSize(form) {
  const size = [...form.values()].reduce((sum, value) => sum + (value instanceof File ? value.size : 0), 0);
  if (size > Number(find("#drop", HTMLElement).dataset.max)) throw new Problem({ code: "too-large", title: phrase("too-large") });
  return form;
}

/** @param {Response} response */
export const parse = async (response) => new DOMParser().parseFromString(await response.text(), "text/html");

/**
 * Saves an answer under the name that the service gave it.
 * @param {Response} response
 */
export async function save(response) {
  const [, encoded, name = ""] = /filename(\*=utf-8'')?=?"?([^"]*)/.exec(response.headers.get("Content-Disposition") ?? "") ?? [];
  const link = document.createElement("a");
  link.download = encoded ? decodeURIComponent(name) : name;
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
