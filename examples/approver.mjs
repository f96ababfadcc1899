// An approver that allows the filesystem server to write inside one folder, and says no to all else.
//   "policy": { "approver": ["node", "approver.mjs", "drafts"] }
import { lstatSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, resolve, sep } from "node:path";
import { json } from "node:stream/consumers";

const folder = realpathSync(process.argv[2]);
const request = await json(process.stdin);

function isInFolder(path) {
  // The server resolves a relative path in its own way.
  if (typeof path !== "string" || !isAbsolute(path)) return false;
  const target = resolve(path);
  // Links are followed. If that fails, the error ends this program, which also means no.
  const real = realpathSync(lstatSync(target, { throwIfNoEntry: false }) ? target : dirname(target));
  return `${real}${sep}`.startsWith(`${folder}${sep}`);
}

const isWrite = request.kind === "approval" && request.server === "files" && /^(write|edit)_file$/.test(request.tool);
process.exit(isWrite && isInFolder(request.arguments.path) ? 0 : 1);
