// The files that the user chooses or drops.

/**
 * A file, and its path from the folder that it came in.
 * @typedef {{file: File, path: string}} Given
 */

/**
 * Leaves out what a system puts into folders by itself.
 * @param {Given} given
 */
const isWanted = ({ path }) => !/\/(\.|(Thumbs\.db|desktop\.ini)$)/i.test(path);

/**
 * Takes the files from an input, which can then be given the same ones again.
 * @param {HTMLInputElement} input
 * @returns {Given[]}
 */
export function chosen(input) {
  const files = [...(input.files ?? [])].map((file) => ({ file, path: file.webkitRelativePath || file.name }));
  input.value = "";
  return files.filter(isWanted);
}

/**
 * @param {DragEvent} event
 * @returns {Promise<Given[]>} the files, with all that is in any folder
 */
export async function dropped(event) {
  const items = [...(event.dataTransfer?.items ?? [])];
  const lists = items.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    if (entry?.isDirectory) return walk(entry);
    return Promise.resolve(file ? [{ file, path: file.name }] : []);
  });
  return (await Promise.all(lists)).flat().filter(isWanted);
}

/**
 * @param {FileSystemEntry} entry
 * @returns {Promise<Given[]>}
 */
async function walk(entry) {
  if (entry.isFile) {
    /** @type {File} */
    const file = await new Promise((resolve, reject) => /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject));
    return [{ file, path: entry.fullPath.slice(1) }];
  }
  const entries = await list(/** @type {FileSystemDirectoryEntry} */ (entry).createReader());
  entries.sort((a, b) => a.name.localeCompare(b.name));
  return (await Promise.all(entries.map(walk))).flat();
}

/**
 * A reader gives a folder's entries some at a time.
 * @param {FileSystemDirectoryReader} reader
 * @returns {Promise<FileSystemEntry[]>}
 */
async function list(reader) {
  /** @type {FileSystemEntry[]} */
  const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
  return some.length === 0 ? [] : [...some, ...(await list(reader))];
}
