import { ToolCliError } from "../protocol/errors.ts";

/** A key that stands again in the same object, where it hides the earlier one. */
export interface RepeatedKey {
  path: string[];
  line: number;
  column: number;
}

export interface Parsed {
  /** Undefined for a file with nothing in it. */
  value: unknown;
  repeats: RepeatedKey[];
}

/** Says where, and never quotes the place: a config's lines hold secrets. */
export function syntaxError(file: string, line: number, column: number, reason: string): ToolCliError {
  return new ToolCliError("config", `${file}:${line}:${column}: ${reason}.`);
}
