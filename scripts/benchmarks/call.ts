import { existsSync, readFileSync } from "node:fs";
import { type Bench, EVERYTHING, EXECUTABLE, median, megabytes } from "../lib/bench-kit.ts";

const ROUNDS = 300;
const GNU_TIME = "/usr/bin/time";

/** A whole `echo` call against curl posting the same request. They take turns, so that drift hits each alike. */
export default async function (bench: Bench): Promise<void> {
  const { port, token } = await bench.serve({ everything: EVERYTHING });
  const params = { server: "everything", tool: "echo", arguments: { message: "hi" } };
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "callTool", params });
  const headers = bench.write("headers", `Authorization: Bearer ${token}\nContent-Type: application/json\n`);
  const commands = {
    curl: ["curl", "-sf", "-H", `@${headers}`, "-d", body, `http://127.0.0.1:${port}/`],
    json: [EXECUTABLE, "everything", "echo", '{"message":"hi"}'],
    keyValue: [EXECUTABLE, "everything", "echo", "message=hi"],
  };
  const times = new Map(Object.values(commands).map((argv) => [argv, [] as number[]]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [argv, samples] of times) {
      const { stdout, ms } = await bench.run(argv);
      if (!stdout.includes("Echo: hi")) throw new Error(`Unexpected answer: ${stdout}`);
      samples.push(ms);
    }
  }
  const msOf = (argv: string[]): number => median(times.get(argv) ?? []);
  const againstCurl = (argv: string[]): string =>
    `${(msOf(argv) / msOf(commands.curl)).toFixed(2)}× curl (${msOf(argv).toFixed(1)} ms against ${msOf(commands.curl).toFixed(1)})`;
  bench.report("one call, JSON argument", againstCurl(commands.json), "1.0× or less");
  bench.report("one call, key=value", againstCurl(commands.keyValue), "1.15× or less");
  bench.report("the executable", megabytes(Bun.file(EXECUTABLE).size), "100 MB or less");

  // A child's peak memory starts at its parent's, so a small program must do the starting.
  if (!existsSync(GNU_TIME) || process.platform !== "linux") return bench.report("peak memory", "needs GNU time");
  const peakFile = bench.write("peak", "");
  await bench.run([GNU_TIME, "-f", "%M", "-o", peakFile, ...commands.json]);
  bench.report("peak memory of a call", megabytes(Number(readFileSync(peakFile, "utf8")) * 1024), "25 MB or less");
}
