import { countOf } from "../../protocol/text.ts";
import type { ServerList } from "../../protocol/wire.ts";
import { type Command, printJson } from "../command.ts";
import { print } from "../streams.ts";

export const command: Command = {
  help: "tool-cli\n\nLists the servers.",
  flags: [],
  maxWords: 0,
  async run({ flags, gateway }): Promise<void> {
    const list = await (await gateway()).request<ServerList>("listServers");
    if (flags.has("json")) return printJson(list);
    const lines = list.servers.map(({ name, toolCount, examples, state = "ready", error }) =>
      state === "ready"
        ? `${name} (${countOf(toolCount, "tool")}): ${examples.join(", ")}`
        : `${name} (${state})${error ? `: ${error}` : ""}`,
    );
    await print(`${[...lines, "Next: tool-cli SERVER"].join("\n")}\n`);
  },
};
