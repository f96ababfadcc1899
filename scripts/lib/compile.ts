import { $ } from "bun";

const FLAGS = [
  "--compile",
  "--minify",
  // Together these halve the time of a call: only the chunks that it needs are loaded, and none is parsed.
  "--bytecode",
  "--format=esm",
  "--splitting",
  // These bring the file under 100 MB. Trimming is experimental, which is why the tests run the executable as it ships.
  "--trim",
  "--trim-locales=en",
  // Otherwise the folder that a user stands in could set variables and run code.
  "--no-compile-autoload-dotenv",
  "--no-compile-autoload-bunfig",
  // A provider module's dependencies are resolved through their package.json.
  "--compile-autoload-package-json",
];

export async function compile(outfile: string, extraFlags: string[] = []): Promise<void> {
  await $`${process.execPath} build src/main.ts ${FLAGS} ${extraFlags} --outfile ${outfile}`.quiet();
}
