import { oneLine, shellWord } from "../../protocol/text.ts";
import type { ToolList } from "../../protocol/wire.ts";
import { type Command, printJson } from "../command.ts";
import { print } from "../streams.ts";

export const command: Command = {
  help: "tool-cli SERVER\n\nLists a server's tools.",
  flags: [],
  maxWords: 1,
  async run({ words: [server = ""], flags, gateway }): Promise<void> {
    const list = await (await gateway()).request<ToolList>("listTools", { server });
    if (flags.has("json")) return printJson(list);
    const lines = list.tools.map(({ name, description }) => `${name}: ${oneLine(description)}`);
    await print(`${[...lines, `Next: tool-cli ${shellWord(server)} TOOL`].join("\n")}\n`);
  },
};
