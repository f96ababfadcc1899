import { rmSync } from "node:fs";
import { $ } from "bun";
import { compileWithProfile } from "./compile.ts";

const ENTRIES = ["src/index.ts", "src/server.ts", "src/client.ts"];

async function buildLibrary(): Promise<void> {
  rmSync("dist/lib", { recursive: true, force: true });
  await $`${process.execPath} build ${ENTRIES} --target=node --splitting --packages=external --outdir dist/lib`.quiet();
  await $`${process.execPath} --bun node_modules/.bin/tsc -p scripts/lib/tsconfig.declarations.json`.quiet();
}

try {
  await Promise.all([compileWithProfile("dist/tool-cli"), buildLibrary()]);
  console.error("Built dist/tool-cli and dist/lib");
} catch (error) {
  console.error(error instanceof $.ShellError ? `${error.stdout}${error.stderr}` : error);
  process.exit(1);
}
