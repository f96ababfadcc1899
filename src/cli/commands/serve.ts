import type { Command } from "../command.ts";

export const command: Command = {
  help: `tool-cli serve [OPTIONS] [-- COMMAND...]

Starts a gateway, which shells in this folder and below it find by themselves.

  --config FILE      a file of MCP servers; repeatable
  --provider MODULE  a JS or TS module whose default export is a ToolProvider; repeatable
  --port N           instead of a free port
  --detach           run in the background; end it with tool-cli stop
  --private          leave no record: only the printed variables lead to it
  --json             print one line with port, token and pid
  -- COMMAND...      run COMMAND with the variables set, privately, and end with it`,
  flags: ["config", "provider", "port", "detach", "private"],
  maxWords: 0,
  takesRest: true,
  run: async (invocation): Promise<number> => (await import("../../serve/serve.ts")).serve(invocation),
};
