import { join } from "node:path";
import { $ } from "bun";
import { type Bench, EVERYTHING, EXECUTABLE, median } from "../lib/bench-kit.ts";

const ROUNDS = 15;
const PACKAGES = { "@apify/mcpc": "0.2.6", mcporter: "0.12.3" };
const ARGUMENTS = '{"message":"hi"}';

interface Rival {
  name: string;
  /** Leaves a process running that keeps the server connected, which is each one's fastest mode. */
  start: string[];
  call: string[];
  stop: string[];
}

/** One `echo` call against two other MCP command lines, installed into the scratch folder. Each runs on Node and on Bun. */
export default async function (bench: Bench): Promise<void> {
  bench.write("package.json", { dependencies: PACKAGES });
  await $`${process.execPath} install --ignore-scripts`.cwd(bench.folder).quiet();
  await bench.serve({ everything: EVERYTHING });
  const config = bench.write("kept.json", {
    imports: [],
    mcpServers: { everything: { ...EVERYTHING, lifecycle: "keep-alive" } },
  });
  const rivals: Rival[] = [
    {
      name: "mcpc",
      start: ["connect", `${config}:everything`, "@everything"],
      call: ["--json", "@everything", "tools-call", "echo", ARGUMENTS],
      stop: ["close", "@everything"],
    },
    {
      name: "mcporter",
      start: ["--config", config, "daemon", "start"],
      call: ["--config", config, "call", "everything.echo", "--args", ARGUMENTS],
      stop: ["--config", config, "daemon", "stop"],
    },
  ];
  for (const rival of rivals) {
    for (const [label, runtime] of Object.entries({ Node: "node", Bun: process.execPath })) {
      const figure = await compare(bench, rival, runtime).catch(
        (error: Error) => `does not run: ${error.message.split("\n")[0]}`,
      );
      bench.report(`against ${rival.name} on ${label}`, figure);
    }
  }
}

async function compare(bench: Bench, { name, start, call, stop }: Rival, runtime: string): Promise<string> {
  const command = [runtime, join(bench.folder, "node_modules/.bin", name)];
  const timeOf = async (argv: string[]): Promise<number> => {
    const { stdout, ms } = await bench.run(argv);
    if (!stdout.includes("Echo: hi")) throw new Error(`unexpected answer: ${stdout}`);
    return ms;
  };
  const [ours, theirs] = [[] as number[], [] as number[]];
  try {
    await bench.run([...command, ...start]);
    for (let round = 0; round < ROUNDS; round++) {
      ours.push(await timeOf([EXECUTABLE, "everything", "echo", ARGUMENTS]));
      theirs.push(await timeOf([...command, ...call]));
    }
  } finally {
    await bench.run([...command, ...stop]).catch(() => {});
  }
  return `${(median(theirs) / median(ours)).toFixed(0)}× faster (${median(ours).toFixed(0)} ms against ${median(theirs).toFixed(0)})`;
}
