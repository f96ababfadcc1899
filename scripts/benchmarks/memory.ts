import { type Bench, EVERYTHING, megabytes, residentBytes } from "../lib/bench-kit.ts";

const BATCH = 20_000;
const BATCHES = 5;
const REST_MS = 5000;

/** The gateway's resident memory: idle, straight after each 20,000 of 100,000 calls, and at rest again. */
export default async function (bench: Bench): Promise<void> {
  if (process.platform !== "linux") return bench.report("gateway memory", "needs Linux");
  const { pid } = await bench.serve({ everything: EVERYTHING });
  await bench.toolCli(["everything", "echo", "message=hi"]);
  const atRest = async (): Promise<string> => {
    await Bun.sleep(REST_MS);
    return megabytes(residentBytes(pid, "now"));
  };
  bench.report("idle", await atRest(), "80 MB or less");
  const working: string[] = [];
  for (let batch = 0; batch < BATCHES; batch++) {
    await bench.toolCli(["everything", "echo", "--each=message"], { stdin: "hi\n".repeat(BATCH) });
    working.push(megabytes(residentBytes(pid, "now")));
  }
  bench.report("straight after each 20,000 calls", working.join(", "), "no steady growth");
  bench.report("5 s after 100,000 calls", await atRest(), "80 MB or less");
}
