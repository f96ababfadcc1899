import type { JsonObject } from "../../protocol/json.ts";
import type { CallToolResult } from "../../protocol/wire.ts";
import type { CallWatch } from "./call-watch.ts";
import type { McpTool } from "./lists.ts";
import type { Session } from "./session.ts";

export async function callToolOn(
  session: Session,
  tool: McpTool,
  args: JsonObject,
  watch: CallWatch,
): Promise<CallToolResult> {
  return (await session.request(
    "tools/call",
    { name: tool.name, arguments: args },
    watch,
  )) as unknown as CallToolResult;
}
