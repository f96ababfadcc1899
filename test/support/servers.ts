import { join } from "node:path";
import { freePort, ROOT, until } from "./sandbox.ts";

export const fixture = (name) => join(ROOT, "test/fixtures", name);
const reference = (name) => join(ROOT, "node_modules/.bin", `mcp-server-${name}`);

export const everything = { command: "node", args: [reference("everything")] };
export const filesystem = (folder) => ({ command: "node", args: [reference("filesystem"), folder] });
export const memory = (file) => ({ command: "node", args: [reference("memory")], env: { MEMORY_FILE_PATH: file } });

/** The config entry of fixtures/odd-server.js, which says there what its variables do. */
export const odd = (env = {}) => ({ command: process.execPath, args: [fixture("odd-server.js")], env });

/** Starts the reference server over `streamableHttp` or `sse`. */
export async function everythingOverHttp(box, transport = "streamableHttp", port = freePort()) {
  const started = box.start(["node", reference("everything"), transport], { env: { PORT: String(port) } });
  await until(() => started.output.stderr.includes(String(port)));
  return { ...started, port, url: `http://127.0.0.1:${port}/${transport === "sse" ? "sse" : "mcp"}` };
}

/** Starts a fixture that prints its port. */
export async function fixtureOverHttp(box, name, env = {}) {
  const started = box.start([process.execPath, fixture(name)], { env: { PORT: "0", ...env } });
  const port = Number(
    await until(
      () => started.output.stdout.trim(),
      () => started.output.stderr,
    ),
  );
  return { ...started, port, url: `http://127.0.0.1:${port}/mcp` };
}
