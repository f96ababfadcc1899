import { readdirSync, statSync } from "node:fs";
import { cpus } from "node:os";
import { resolve } from "node:path";
import { Bench } from "./bench-kit.ts";

const all = readdirSync("scripts/benchmarks")
  .map((file) => file.replace(/\.ts$/, ""))
  .sort();
const words = process.argv.slice(2);
const chosen = words.filter((word) => all.includes(word));
const [folder] = words
  .filter((word) => !all.includes(word))
  .map((word) => resolve(process.env.BENCH_CALLED_FROM ?? ".", word));
if (folder && !statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
  console.error(`${folder} is neither a folder nor one of: ${all.join(", ")}`);
  process.exit(1);
}

console.log(`${cpus().length} × ${cpus()[0]?.model}, ${process.platform}, Bun ${Bun.version}`);
for (const name of chosen.length > 0 ? chosen : all) {
  console.log(`\n${name}`);
  const bench = new Bench(folder);
  try {
    await (await import(`../benchmarks/${name}.ts`)).default(bench);
  } finally {
    await bench.dispose();
  }
}
