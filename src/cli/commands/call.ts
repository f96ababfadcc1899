import { renderResult } from "../../output/result.ts";
import { messageOf, ToolCliError } from "../../protocol/errors.ts";
import { isObject, parseJson, stringifyJson } from "../../protocol/json.ts";
import { MAX_TIMEOUT_SECONDS } from "../../protocol/limits.ts";
import type { CallToolResult } from "../../protocol/wire.ts";
import type { Command } from "../command.ts";
import { DELIVERY_FLAGS, deliveryFor } from "../delivery.ts";
import { tell } from "../streams.ts";

export const command: Command = {
  help: `tool-cli SERVER TOOL '{"key":"value"}'

Calls a tool.

  --out FILE         write the result to FILE
  --save-dir DIR     where images, audio and blobs go
  --timeout SECONDS  give up, and cancel the call`,
  flags: [...DELIVERY_FLAGS, "timeout"],
  maxWords: Infinity,
  async run({ words: [server, tool, ...given], flags, gateway }): Promise<void> {
    const args = Object.assign({}, ...given.map(parseObject));
    const deliver = await deliveryFor(flags);
    const timeoutSeconds = flags.number("timeout", { min: 0.001, max: MAX_TIMEOUT_SECONDS, whole: false });
    const result = await (await gateway()).request<CallToolResult>(
      "callTool",
      { server, tool, arguments: args },
      { timeoutSeconds, onNotice: (notice) => notice.kind === "waiting" && tell(notice.message) },
    );
    if (result.isError) throw new ToolCliError("tool-error", await renderResult(result, flags.text("save-dir")));
    await deliver(flags.has("json") ? stringifyJson(result, 2) : await renderResult(result, flags.text("save-dir")));
  },
};

function parseObject(text: string): object {
  try {
    const value = parseJson(text);
    if (isObject(value)) return value;
  } catch (error) {
    throw new ToolCliError("usage", `The arguments are not JSON: ${messageOf(error)}`);
  }
  throw new ToolCliError("usage", "The arguments must be a JSON object.");
}
