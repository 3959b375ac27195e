// What the scripts need from the document. Every phrase in it comes from the service.

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} [within]
 * @returns {T}
 */
export function find(selector, type, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`the page lacks ${selector}`);
  return element;
}

/** @param {string} id of a template */
export const clone = (id) => find("*", HTMLElement, document.importNode(find(id, HTMLTemplateElement).content, true));

/**
 * @param {string} key
 * @param {...unknown} values for the placeholders {1}, {2} and so on
 */
export function phrase(key, ...values) {
  const template = find("#phrases", HTMLElement).getAttribute(`data-${key}`) ?? key;
  return template.replace(/\{(\d)\}/g, (_, n) => String(values[Number(n) - 1]));
}

/**
 * Keeps a name from reordering the text around it.
 * @param {string} name
 */
export const plain = (name) => name.replace(/\p{Bidi_Control}/gu, "\ufffd");

/**
 * Listens on the document, since a change of language replaces the controls.
 * @template {Element} T
 * @param {string} eventType
 * @param {string} selector
 * @param {new () => T} type
 * @param {(element: T) => unknown} handle
 */
export function on(eventType, selector, type, handle) {
  document.addEventListener(eventType, (event) => {
    const element = event.target instanceof Element ? event.target.closest(selector) : null;
    if (!(element instanceof type)) return;
    event.preventDefault();
    void handle(element);
  });
}

/**
 * Says what went wrong, in the alert within an element.
 * @param {ParentNode} within
 * @param {string} text
 */
export function warn(within, text) {
  find(".alert", HTMLElement, within).textContent = text;
}

/** @param {ParentNode} within */
export function foldDetails(within) {
  for (const details of within.querySelectorAll("details")) details.open = false;
}
