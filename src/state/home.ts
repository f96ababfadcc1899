import { HOME_ENV_VAR } from "../protocol/constants.ts";

// On the call path: importing node:os and node:path here would cost a third of a call.

export function userHome(): string {
  return process.env.HOME || process.env.USERPROFILE || ".";
}

/** A path under the folder that holds records, logs, caches and logins. */
export function statePath(...parts: string[]): string {
  return [stateFolder(), ...parts].join("/");
}

function stateFolder(): string {
  const { env, platform } = process;
  const chosen = env[HOME_ENV_VAR];
  if (chosen) return chosen;
  if (platform === "win32") return `${env.LOCALAPPDATA || `${userHome()}/AppData/Local`}/tool-cli`;
  if (platform === "darwin") return `${userHome()}/Library/Application Support/tool-cli`;
  return `${env.XDG_STATE_HOME || `${userHome()}/.local/state`}/tool-cli`;
}

/** A file name that stands for a folder (64-bit FNV-1a). Stored files are named by it, so it must never change. */
export function folderKey(folder: string): string {
  const spelled = process.platform === "win32" ? folder.toLowerCase() : folder;
  let hash = 0xcbf29ce484222325n;
  for (let at = 0; at < spelled.length; at++) {
    hash = BigInt.asUintN(64, (hash ^ BigInt(spelled.charCodeAt(at))) * 0x100000001b3n);
  }
  return hash.toString(16).padStart(16, "0");
}

/** A folder, then each of its ancestors up to the root. */
export function* folderAndAncestors(folder: string): Generator<string> {
  const lastPart = process.platform === "win32" ? /[\\/][^\\/]+$/ : /\/[^/]+$/;
  let current = folder;
  yield current;
  for (let match = lastPart.exec(current); match; match = lastPart.exec(current)) {
    const parent = current.slice(0, match.index);
    current = parent === "" || parent.endsWith(":") ? current.slice(0, match.index + 1) : parent;
    yield current;
  }
}
