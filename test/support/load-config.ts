import { loadConfig } from "../../src/config/load.ts";

/** Loads as `serve` would in the sandbox's folder, with the sandbox's variables in place of this process's. */
export async function load(box, { env, ...sources } = {}) {
  const own = process.env;
  process.env = box.env(env);
  try {
    return await loadConfig({
      files: [],
      clients: [],
      searchByDefault: true,
      folder: box.folder,
      mayAsk: false,
      ...sources,
    });
  } finally {
    process.env = own;
  }
}

export function loadText(box, content, { name = "given.json", ...options } = {}) {
  return load(box, { files: [box.write(name, content)], ...options });
}

/** The normal form of one entry. */
export async function entryOf(box, entry, options) {
  return (await loadText(box, { mcpServers: { one: entry } }, options)).servers[0];
}

export function refusalOf(loading) {
  return loading.then(
    () => "(accepted)",
    (error) => error.message,
  );
}
