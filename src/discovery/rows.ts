import { NO_DESCRIPTION } from "../protocol/constants.ts";
import { countOf, shellWord } from "../protocol/text.ts";
import type { ServerInfo, ToolSummary } from "../protocol/wire.ts";
import { gist } from "./gist.ts";
import type { Row } from "./listing.ts";

/** From this many tools on, a search is cheaper than reading. */
export const LONG_LISTING = 30;

/** By code unit: the same in every locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** A server may give its tools in any order, and the listing must not change with it. */
export function inNameOrder(tools: readonly ToolSummary[]): ToolSummary[] {
  return tools.toSorted((a, b) => compareText(a.name, b.name));
}

export function toolRow({ name, description }: ToolSummary, isFull: boolean): Row {
  if (!isFull) return { name: shellWord(name), text: gist(description) };
  return { name: shellWord(name), text: "", detail: description === NO_DESCRIPTION ? undefined : description };
}

export function serverRow(server: ServerInfo, isFull: boolean): Row {
  const { name, toolCount, description, instructions, state = "ready", error } = server;
  const isUsable = state === "ready" || state === "idle";
  const facts = [...(isUsable || toolCount > 0 ? [countOf(toolCount, "tool")] : []), ...(isUsable ? [] : [state])];
  const login = state === "needs-login" ? `Run: tool-cli login ${shellWord(name)}` : undefined;
  return {
    name: shellWord(name),
    text: `(${facts.join(", ")}) ${(isUsable ? undefined : (error ?? login)) ?? purposeOf(server)}`,
    detail: isFull
      ? [gist(description ?? "") !== description && description, instructions].filter(Boolean).join("\n")
      : "",
  };
}

function purposeOf({ description = "", instructions = "", examples = [], toolCount }: ServerInfo): string {
  const more = examples.length > 0 && toolCount > examples.length ? ", …" : "";
  return gist(description) || gist(instructions) || `${examples.join(", ")}${more}`;
}
