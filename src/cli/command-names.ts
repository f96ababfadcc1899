/** Apart from their table, so that the express way can know them without loading it. */
export const COMMAND_NAMES = [
  "search",
  "resources",
  "prompts",
  "skills",
  "code",
  "guide",
  "completion",
  "serve",
  "status",
  "reload",
  "stop",
  "log",
  "login",
  "logout",
] as const;
