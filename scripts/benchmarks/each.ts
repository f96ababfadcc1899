import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { type Bench, EVERYTHING, median } from "../lib/bench-kit.ts";

const CALLS = 5000;
const IN_FLIGHT = 8;
const PROCESSES = 40;
const WARM_UP_ROUNDS = 3;
const ROUNDS = 7;

const messages = Array.from({ length: CALLS }, (_, at) => `message ${at}`);

/** `--each` with the audit log on, against a process for each call, and against an SDK client with no gateway. */
export default async function (bench: Bench): Promise<void> {
  await bench.serve({ everything: EVERYTHING });
  const client = new Client({ name: "bench", version: "1" });
  await client.connect(new StdioClientTransport({ ...EVERYTHING, stderr: "ignore" }));
  const rates = { each: [] as number[], processes: [] as number[], sdk: [] as number[] };
  // Both sides are measured warm: the servers and the two long-lived clients have compiled their hot code.
  for (let round = 0; round < WARM_UP_ROUNDS; round++) await Promise.all([throughEach(bench), throughSdk(client)]);
  for (let round = 0; round < ROUNDS; round++) {
    rates.each.push(await rateOf(CALLS, () => throughEach(bench)));
    rates.sdk.push(await rateOf(CALLS, () => throughSdk(client)));
    rates.processes.push(await rateOf(PROCESSES, () => throughProcesses(bench)));
  }
  await client.close();

  const [each, processes, sdk] = [median(rates.each), median(rates.processes), median(rates.sdk)];
  const against = (other: number, digits: number): string =>
    `${(each / other).toFixed(digits)}× (${each.toFixed(0)} calls/s against ${other.toFixed(0)})`;
  bench.report("--each against a process for each call", against(processes, 0), "50× or more");
  bench.report("--each against a bare SDK client", against(sdk, 2), "0.5× or more");
}

async function rateOf(calls: number, work: () => Promise<void>): Promise<number> {
  const started = performance.now();
  await work();
  return (calls * 1000) / (performance.now() - started);
}

async function throughEach(bench: Bench): Promise<void> {
  const { stdout } = await bench.toolCli(["everything", "echo", "--each=message"], { stdin: messages.join("\n") });
  if (stdout !== messages.map((message) => `"Echo: ${message}"\n`).join(""))
    throw new Error("--each gave wrong answers");
}

async function throughProcesses(bench: Bench): Promise<void> {
  for (const message of messages.slice(0, PROCESSES))
    await bench.toolCli(["everything", "echo", JSON.stringify({ message })]);
}

async function throughSdk(client: Client): Promise<void> {
  const queue = messages.values();
  const work = async (): Promise<void> => {
    for (const message of queue) await client.callTool({ name: "echo", arguments: { message } });
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, work));
}
