import { stringifyJson } from "../protocol/json.ts";
import { shellWord } from "../protocol/text.ts";
import type { ToolDetails } from "../protocol/wire.ts";

/** What a caller needs to know to call one tool. It ends with a newline. */
export function renderSignature(server: string, tool: ToolDetails): string {
  const call = `tool-cli ${shellWord(server)} ${shellWord(tool.name)} '{}'`;
  return `${tool.name}: ${tool.description}\n${stringifyJson(tool.inputSchema)}\n${call}\n`;
}
