import { ToolCliError } from "../../protocol/errors.ts";
import type { Command } from "../command.ts";

export const command: Command = {
  help: "tool-cli prompts",
  flags: [],
  maxWords: 0,
  run: (): Promise<void> => Promise.reject(new ToolCliError("unsupported", "This build has no prompts command.")),
};
