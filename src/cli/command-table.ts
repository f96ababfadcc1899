import type { Command } from "./command.ts";

export type CommandLoader = () => Promise<{ command: Command }>;

/** Each loads when it is used, so that a call pays for none of them. */
export const COMMANDS: Record<string, CommandLoader> = {
  serve: () => import("./commands/serve.ts"),
  status: () => import("./commands/status.ts"),
  stop: () => import("./commands/stop.ts"),
};

/** The four steps, by the number of words: none, a server, a tool, its arguments. */
export const STEPS: CommandLoader[] = [
  () => import("./commands/servers.ts"),
  () => import("./commands/tools.ts"),
  () => import("./commands/signature.ts"),
  () => import("./commands/call.ts"),
];
