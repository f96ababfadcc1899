import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { messageOf, ToolCliError } from "../protocol/errors.ts";
import type { ToolProvider } from "../protocol/provider.ts";
import { requireProvider } from "../protocol/provider-shape.ts";

/** The module's default export is a provider, or a function, sync or async, that returns one. */
export async function loadProviderModule(path: string): Promise<ToolProvider> {
  if (!existsSync(path)) throw new ToolCliError("config", `The provider module ${path} does not exist.`);
  let candidate: unknown;
  try {
    const { default: exported } = await import(pathToFileURL(path).href);
    candidate = typeof exported === "function" ? await exported() : exported;
  } catch (error) {
    throw new ToolCliError("config", `The provider module ${path} failed to load: ${messageOf(error)}`);
  }
  return requireProvider(candidate, `The default export of ${path}`);
}
