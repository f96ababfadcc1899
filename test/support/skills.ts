import { expect } from "bun:test";
import { until } from "./sandbox.ts";
import { fixture } from "./servers.ts";

/** A SKILL.md. `more` holds further lines of front matter. */
export const skillText = (name, more = "", body = `How to ${name}.`) =>
  `---\nname: ${name}\ndescription: About ${name}.\n${more && `${more}\n`}---\n\n${body}\n`;

/** A fixtures/skill-server.js: its config `entry`, a way to `serve` other files, and the lines of its journal. */
export function plainSkills(box, name, files, settings = {}) {
  const serve = (changed) => box.write(`${name}.json`, changed);
  return { ...journalled(box, name, "skill-server.js", settings, { FILES: serve(files) }), serve };
}

export function extensionSkills(box, name, settings = {}) {
  return journalled(box, name, "skill-extension-server.js", settings);
}

function journalled(box, name, script, settings, env = {}) {
  const JOURNAL = box.write(`${name}.journal`, "");
  return {
    entry: { command: process.execPath, args: [fixture(script)], env: { ...env, JOURNAL }, ...settings },
    journal: (start = "") =>
      box
        .read(JOURNAL)
        .split("\n")
        .filter((line) => line !== "" && line.startsWith(start)),
  };
}

/** Starts a gateway, and waits out the start of its servers, which a listing would not. */
export async function serveReady(box, servers, more = {}, flags = []) {
  const mcpServers = Object.fromEntries(
    Object.entries(servers).map(([name, server]) => [name, server.entry ?? server]),
  );
  await box.serve({ mcpServers, ...more }, flags);
  await until(async () => !(await box.rpc("getStatus")).result.servers.some(({ state }) => state === "starting"));
}

export const toolNames = async (box, server) =>
  (await box.rpc("listTools", { server })).result.tools.map(({ name }) => name);

/** The stderr of a command that must fail, and print nothing. */
export async function failure(box, ...args) {
  const { stdout, stderr, code } = await box.run(args);
  expect({ stdout, code }).toEqual({ stdout: "", code: 1 });
  return stderr;
}
