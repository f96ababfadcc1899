import { parse, TomlError } from "smol-toml";
import { MAX_CONFIG_DEPTH } from "./limits.ts";
import { type Parsed, syntaxError } from "./parsed.ts";

export function parseToml(text: string, file: string): Parsed {
  try {
    const value = parse(text.replace(/\r(?!\n)/g, "\n"), { integersAsBigInt: "asNeeded", maxDepth: MAX_CONFIG_DEPTH });
    return { value: Object.keys(value).length > 0 ? value : undefined, repeats: [] };
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of its message quotes the file.
    const [summary = ""] = error.message.split("\n");
    const hint = summary.includes("escape") ? "; put a Windows path in single quotes" : "";
    throw syntaxError(file, error.line, error.column, summary.replace("Invalid TOML document: ", "") + hint);
  }
}
