import { statSync } from "node:fs";
import { join, resolve } from "node:path";
import { type Bench, EXECUTABLE, median, megabytes, residentBytes } from "../lib/bench-kit.ts";

const [SMALL, LARGE] = [10e6, 100e6];
const ROUNDS = 5;
const LINE = `${"some text ".repeat(10).slice(0, -1)}\n`;
const SERVER = resolve("test/fixtures/odd-server.js");
const MODULE = `export default {
  getServerNames: () => ["server"],
  getTools: () => [{ name: "repeat", inputSchema: { type: "object" } }],
  callTool: async (_server, _tool, { unit, times }) => ({ content: [{ type: "text", text: unit.repeat(times) }] }),
};`;

/** A text result of 100 MB against one of 10 MB, into a file, each on a fresh gateway. No reference server can make one. */
export default async function (bench: Bench): Promise<void> {
  await measure(bench, "stdio", { command: process.execPath, args: [SERVER] });
  for (const reply of ["json", "sse"]) {
    const server = Bun.spawn([process.execPath, SERVER], { env: { PORT: "0", REPLY: reply } });
    try {
      const port = Number(new TextDecoder().decode((await server.stdout.getReader().read()).value));
      await measure(bench, `HTTP, as ${reply}`, { url: `http://127.0.0.1:${port}/` });
    } finally {
      server.kill();
    }
  }
  await measure(bench, "a module", { provider: bench.write("provider.js", MODULE) });
}

async function measure(bench: Bench, source: string, server: object): Promise<void> {
  const [small, large] = [[] as number[], [] as number[]];
  let peak = 0;
  for (let round = 0; round < ROUNDS; round++) {
    small.push((await fetchResult(bench, server, SMALL)).ms);
    const outcome = await fetchResult(bench, server, LARGE);
    large.push(outcome.ms);
    peak = Math.max(peak, outcome.peak);
  }
  const [smallMs, largeMs] = [median(small), median(large)];
  bench.report(
    `${source}: 100 MB against 10 MB`,
    `${(largeMs / smallMs).toFixed(1)}× the time (${largeMs.toFixed(0)} ms against ${smallMs.toFixed(0)})`,
    "13× or less",
  );
  bench.report(
    `${source}: the gateway's highest peak`,
    `${(peak / LARGE).toFixed(1)}× the result (${megabytes(peak)})`,
    "5× or less",
  );
}

async function fetchResult(bench: Bench, server: object, bytes: number): Promise<{ ms: number; peak: number }> {
  const { pid } = await bench.serve({ server });
  await bench.toolCli(["server", "repeat", '{"unit":"x","times":1}']);
  const args = JSON.stringify({ unit: LINE, times: bytes / LINE.length });
  const { ms } = await bench.run(["sh", "-c", '"$0" server repeat "$1" > result', EXECUTABLE, args]);
  if (statSync(join(bench.folder, "result")).size !== bytes) throw new Error("The result is not whole");
  return { ms, peak: process.platform === "linux" ? residentBytes(pid, "peak") : Number.NaN };
}
