// What the browser keeps: each work with its file, and its edits and drafts. The server keeps none of them.
// An edit is a record of its own, so that a keystroke writes little, and two tabs spare each other's rows.

import { showFault } from "./dom.js";

const database = new Promise((resolve, reject) => {
  const request = indexedDB.open("hcmt", 1);
  request.onupgradeneeded = () => {
    request.result.createObjectStore("works", { keyPath: "id" });
    for (const name of ["edits", "drafts"]) request.result.createObjectStore(name, { keyPath: ["work", "key"] });
  };
  request.onsuccess = () => resolve(request.result);
  request.onerror = () => reject(request.error);
});

// The page goes on working without the database, and says so.
async function transact(name, mode, ask) {
  try {
    const transaction = (await database).transaction(name, mode);
    const request = ask(transaction.objectStore(name));
    if (mode === "readwrite") transaction.commit(); // at once, as the page may be about to close
    return await new Promise((resolve, reject) => {
      transaction.oncomplete = () => resolve(request?.result);
      transaction.onabort = () => reject(transaction.error);
    });
  } catch {
    showFault("This browser cannot keep your work. Download it before you close the page.");
  }
}

// Small values for all tabs, and for this one. A browser that blocks site data refuses even to name these.
export let [shared, ofTab] = [{}, {}];
try {
  [shared, ofTab] = [localStorage, sessionStorage];
} catch {
  // `transact` tells the user.
}

export const within = (work) => IDBKeyRange.bound([work], [work, []]);
export const load = async (name, keys) => (await transact(name, "readonly", (store) => store.getAll(keys))) ?? [];
export const keep = (name, ...records) =>
  transact(name, "readwrite", (store) => records.forEach((record) => store.put(record)));
export const forget = (name, keys) => transact(name, "readwrite", (store) => store.delete(keys));

export const forgetWork = (id) =>
  Promise.all([forget("works", id), forget("edits", within(id)), forget("drafts", within(id))]);
