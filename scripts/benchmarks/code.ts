import { mkdirSync } from "node:fs";
import { resolve } from "node:path";
import { type Bench, countTokens, median } from "../lib/bench-kit.ts";

const ORDERS = 200;
const STARTS = 15;
const SCRIPT = `const { content } = await tools.files.list_directory({ path: "." });
const names = content.match(/\\S+\\.json/g);
const orders = await Promise.all(names.map((path) => tools.files.read_text_file({ path })));
return orders.reduce((sum, { content }) => sum + JSON.parse(content).cents, 0);`;

/** What an agent reads and writes to total one field of 200 small records, served by the reference file server. */
export default async function (bench: Bench): Promise<void> {
  mkdirSync(resolve(bench.folder, "orders"));
  const orders = Array.from({ length: ORDERS }, (_, at) => orderNumber(at + 1));
  for (const order of orders) bench.write(`orders/${order.id}.json`, order);
  const total = orders.reduce((sum, { cents }) => sum + cents, 0);
  const server = resolve("node_modules/.bin/mcp-server-filesystem");
  await bench.serve({ files: { command: "node", args: [server, "orders"] } });

  /** Runs commands, checks the total that their outputs lead to, and reports their tokens. */
  const measure = async (way: string, commands: string[], totalOf: (outputs: string[]) => number): Promise<number> => {
    const outputs: string[] = [];
    const env = { PATH: `${resolve("dist")}:${bench.env.PATH}` };
    for (const command of commands) outputs.push((await bench.run(["sh", "-c", command], { env })).stdout);
    if (totalOf(outputs) !== total) throw new Error(`${way} gave ${totalOf(outputs)}, not ${total}`);
    const read = countTokens(outputs.join(""));
    bench.report(way, `${read} tokens read, ${countTokens(commands.join("\n"))} written, ${commands.length} commands`);
    return read;
  };

  const signatures = ["tool-cli files list_directory", "tool-cli files read_text_file"];
  const list = "tool-cli files list_directory path=.";
  const reads = orders.map(({ id }) => `tool-cli files read_text_file path=${id}.json`);
  const separately = await measure("separate calls", [...signatures, list, ...reads], (outputs) =>
    outputs.slice(-ORDERS).reduce((sum, output) => sum + JSON.parse(JSON.parse(output).content).cents, 0),
  );
  // The script's author must see a sample of each result first.
  const types = ["tool-cli code --types files/list_directory", "tool-cli code --types files/read_text_file"];
  const samples = [`${list} | head -c 100`, reads[0] as string];
  const scripted = await measure("one script", [...types, ...samples, `tool-cli code -e '${SCRIPT}'`], (outputs) =>
    Number(outputs.at(-1)),
  );
  bench.report("tokens read", `${(separately / scripted).toFixed(0)}× fewer with the script`);

  const times: number[] = [];
  for (let round = 0; round < STARTS; round++) times.push((await bench.toolCli(["code", "-e", "return 1"])).ms);
  bench.report("an empty script", `${median(times).toFixed(0)} ms`);
}

function orderNumber(number: number): { id: string; cents: number; [field: string]: unknown } {
  return {
    id: `order-${number}`,
    customer: `customer-${(number * 37) % 90}`,
    status: ["paid", "shipped", "delivered"][number % 3],
    placed: new Date(Date.UTC(2025, 0, number, number % 24)).toISOString(),
    items: [{ sku: `SKU-${(number * 7919) % 10_000}`, quantity: 1 + (number % 4) }],
    cents: 500 + ((number * 104_729) % 20_000),
  };
}
