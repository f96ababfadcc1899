import { commandOn } from "../../discovery/command-line.ts";
import { inNameOrder, LONG_LISTING, toolRow } from "../../discovery/rows.ts";
import type { ToolList } from "../../protocol/wire.ts";
import { type Command, printJson } from "../command.ts";
import { printListing, printNames } from "../view.ts";

export const command: Command = {
  help: `tool-cli SERVER [--names | --full]

Lists a server's tools.

  --names  only their names
  --full   with their whole descriptions`,
  flags: ["names", "full"],
  maxWords: 1,
  async run({ words: [server = ""], flags, gateway }): Promise<void> {
    const list = await (await gateway()).request<ToolList>("listTools", { server });
    if (flags.has("json")) return printJson(list);
    const tools = inNameOrder(list.tools);
    if (flags.has("names")) return printNames(tools.map(({ name }) => name));
    if (tools.length === 0) return printListing([], "No tools. List the other servers: tool-cli");
    await printListing(
      tools.map((tool) => toolRow(tool, flags.has("full"))),
      `Next: ${commandOn(server)} TOOL${tools.length >= LONG_LISTING ? ", or tool-cli search WORDS" : ""}`,
    );
  },
};
