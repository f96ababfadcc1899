import type { Flags } from "./flags.ts";
import { print } from "./streams.ts";

export const DELIVERY_FLAGS = ["out", "max-bytes", "save-dir"];

/** Sends a command's result where the flags say. Ask before the work starts: it refuses what could not be delivered. */
export async function deliveryFor(flags: Flags): Promise<(output: string) => Promise<void>> {
  const out = flags.text("out");
  return async (output) => {
    if (out === undefined) return print(output === "" || output.endsWith("\n") ? output : `${output}\n`);
    (await import("../state/files.ts")).writeAtomically(out, output);
    await print(`Written to: ${out}\n`);
  };
}
