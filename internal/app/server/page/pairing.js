// Finds the documents of detached signatures among the other files.
//
// Names only say what to try first. A file is taken when the service finds that
// its digest is the signed one, as a wrong guess would make a good signature look
// bad. The exception is a file that came with the signature, has the name that it
// asks for, and fits no other: that is its document, and it has been changed.

/** @import {Item, Content} from "./results.js" */

/** How many files of unrelated names are tried for one signature. */
const maxBlindTrials = 50;

const signatureSuffix = /\.(p7s|p7m|sig|ers|tst|tsr|xades\.xml|jades\.json)$/i;

/**
 * Ignores case, Unicode form, and the number that a second download gets.
 * @param {string} name
 */
const fold = (name) => name.normalize("NFKC").toLowerCase().replace(/ ?\(\d+\)(?=\.|$)/g, "");

/** @param {string} path */
const baseName = (path) => path.slice(path.lastIndexOf("/") + 1);

/** @param {Item} item */
const folder = (item) => item.path.slice(0, item.path.lastIndexOf("/") + 1);

/**
 * @param {HTMLElement} card
 * @returns {string[]} the names of the content that it lacks; "" stands for one without a name
 */
export function missing(card) {
  /** @type {string[] | null} */
  const names = JSON.parse(card.dataset.missing ?? "null");
  return names?.length === 0 ? [""] : (names ?? []);
}

/**
 * How well a file's name fits one that a signature lacks, or the signature's own. 0 is not at all.
 * @param {Item} item
 * @param {string} wanted
 * @param {Item} other
 */
function likeness(item, wanted, other) {
  const own = item.file.name.replace(signatureSuffix, "");
  const names = missing(item.card).length > 1 ? [baseName(wanted)] : [baseName(wanted), own];
  const name = fold(other.file.name);
  const stem = signatureSuffix.test(name) ? name : name.replace(/\.[^.]*$/, "");
  if (other === item || !names.map(fold).some((n) => n === name || n === stem)) return 0;
  return 1 + Number(names.includes(other.file.name)) + 2 * Number(cameWith(item, wanted, other));
}

/**
 * @param {Item} item
 * @param {string} wanted
 * @param {Item} other
 */
const cameWith = (item, wanted, other) => other.batch === item.batch && (folder(other) === folder(item) || fold(other.path) === fold(folder(item) + wanted));

/**
 * @param {Item} item
 * @param {string} wanted
 * @param {Item[]} items
 * @returns {Content[]} the files whose names fit, the likeliest first
 */
function namesakes(item, wanted, items) {
  const scored = items.map((other) => ({ other, score: likeness(item, wanted, other) })).filter(({ score }) => score > 0);
  scored.sort((a, b) => b.score - a.score);
  return scored.map(({ other }) => ({ file: other.file, name: baseName(wanted) || other.file.name, from: other }));
}

/** @param {Item} item */
export const isUnsigned = (item) => ["no-signature", "unprocessable"].includes(item.card.dataset.problem ?? "");

/**
 * @param {Item[]} items
 * @returns {Set<Item | undefined>} those that serve as another's content
 */
export const taken = (items) => new Set(items.flatMap((item) => item.content.map((content) => content.from)));

/**
 * Yields what is worth trying for each signature that lacks content, most likely first.
 * @param {Item[]} items
 * @returns {Generator<{item: Item, content: Content[], certain?: boolean}>} certain is for what is taken even if it differs
 */
export function* trials(items) {
  const wanting = items.filter((item) => !item.busy && missing(item.card).length > 0);
  for (const item of wanting) {
    const lists = missing(item.card).map((wanted) => namesakes(item, wanted, items).filter(({ file }) => !item.tried.has(file)));
    const likeliest = lists.flatMap((list) => list.slice(0, 1));
    if (likeliest.length > 1 && item.tried.size === 0) yield { item, content: likeliest };
    for (const content of lists.flat()) yield { item, content: [content] };
  }
  for (const item of wanting) {
    const used = taken(items);
    for (const other of items.filter((i) => isUnsigned(i) && !used.has(i) && !item.tried.has(i.file))) {
      if (item.tried.size < maxBlindTrials) yield { item, content: [{ file: other.file, name: other.file.name, from: other }] };
    }
  }
  for (const item of wanting.filter(({ batch, guessed }) => !guessed && !items.some((i) => i.batch === batch && i.busy))) {
    const used = taken(items);
    const content = missing(item.card).flatMap((wanted) =>
      namesakes(item, wanted, items).filter(({ from }) => from && !used.has(from) && cameWith(item, wanted, from)).slice(0, 1));
    if (content.length > 0) yield { item, content, certain: true };
  }
}

/**
 * @param {Item} item
 * @param {Item[]} items
 * @returns {string[]} the files that have the right name, and are not its content
 */
export const rejected = (item, items) =>
  missing(item.card).flatMap((wanted) => namesakes(item, wanted, items)).filter(({ file }) => item.tried.has(file)).map(({ from }) => from?.path ?? "");
