import { statSync } from "node:fs";
import { join, resolve } from "node:path";
import { type Bench, EXECUTABLE, median, megabytes, residentBytes } from "../lib/bench-kit.ts";

const [SMALL, LARGE] = [10e6, 100e6];
const ROUNDS = 5;
const LINE = `${"some text ".repeat(10).slice(0, -1)}\n`;

/** A text result of 100 MB against one of 10 MB, into a file, each on a fresh gateway. No reference server can make one. */
export default async function (bench: Bench): Promise<void> {
  const server = { command: process.execPath, args: [resolve("test/fixtures/odd-server.js")] };
  const fetchResult = async (bytes: number): Promise<{ ms: number; peak: number }> => {
    const { pid } = await bench.serve({ server });
    await bench.toolCli(["server", "pid", "{}"]);
    const args = JSON.stringify({ unit: LINE, times: bytes / LINE.length });
    const { ms } = await bench.run(["sh", "-c", '"$0" server repeat "$1" > result', EXECUTABLE, args]);
    if (statSync(join(bench.folder, "result")).size !== bytes) throw new Error("The result is not whole");
    return { ms, peak: process.platform === "linux" ? residentBytes(pid, "peak") : Number.NaN };
  };
  const [small, large] = [[] as number[], [] as number[]];
  let peak = 0;
  for (let round = 0; round < ROUNDS; round++) {
    small.push((await fetchResult(SMALL)).ms);
    const outcome = await fetchResult(LARGE);
    large.push(outcome.ms);
    peak = Math.max(peak, outcome.peak);
  }
  const [smallMs, largeMs] = [median(small), median(large)];
  bench.report(
    "100 MB against 10 MB",
    `${(largeMs / smallMs).toFixed(1)}× the time (${largeMs.toFixed(0)} ms against ${smallMs.toFixed(0)})`,
    "13× or less",
  );
  bench.report(
    "the gateway's highest peak",
    `${(peak / LARGE).toFixed(1)}× the result (${megabytes(peak)})`,
    "5× or less",
  );
}
