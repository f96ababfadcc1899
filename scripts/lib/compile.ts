import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { BunPlugin } from "bun";

const MAIN = "src/main.ts";

export interface CrossTarget {
  target: string;
  /** That platform's Bun. */
  executablePath: string;
}

export async function compile(outfile: string, crossTarget?: CrossTarget): Promise<void> {
  const options = {
    outfile,
    ...crossTarget,
    // These bring the file under 100 MB. Trimming is experimental, so the tests run the executable as it ships.
    trim: { locales: ["en"] },
    // Otherwise the folder that a user stands in could set variables and run code.
    autoloadDotenv: false,
    autoloadBunfig: false,
    // A provider module's dependencies are resolved through their package.json.
    autoloadPackageJson: true,
  };
  await Bun.build({
    entrypoints: [MAIN],
    minify: true,
    // Together these halve the time of a call: only the chunks that it needs are loaded, and none is parsed.
    bytecode: true,
    format: "esm",
    splitting: true,
    // A script's thread finds its entry by name.
    naming: { chunk: "[name]-[hash].[ext]" },
    plugins: [callPathInOneChunk()],
    compile: options as Bun.CompileBuildOptions,
  });
}

/**
 * The bundler gives a chunk to each set of modules that the same lazy imports lead to, which cuts the way of a call
 * into twenty, each with a cost to load. Where every module leads to all of that way, it is one.
 */
function callPathInOneChunk(): BunPlugin {
  const transpiler = new Bun.Transpiler({ loader: "ts" });
  const callPath = new Set([resolve(MAIN)]);
  for (const file of callPath) {
    for (const { path, kind } of transpiler.scan(readFileSync(file, "utf8")).imports) {
      if (kind !== "dynamic-import") callPath.add(resolve(dirname(file), path));
    }
  }
  const imports = [...callPath].slice(1).map((file) => `import ${JSON.stringify(file)};`);
  return {
    name: "call path in one chunk",
    setup(build): void {
      build.onLoad({ filter: /\.ts$/ }, ({ path }) =>
        callPath.has(path) ? undefined : { loader: "ts", contents: imports.join("") + readFileSync(path, "utf8") },
      );
    },
  };
}
