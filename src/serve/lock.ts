import type { Flags } from "../cli/flags.ts";
import type { Config } from "../config/normal-form.ts";
import { Gate } from "../gateway/gate/gate.ts";
import { ToolCliError } from "../protocol/errors.ts";
import type { ToolProvider } from "../protocol/provider.ts";

export interface LockSetup {
  provider: ToolProvider;
  flags: Flags;
  config: Config;
  folder: string;
  /** False under `-- COMMAND`, where the agent has the terminal. */
  ownsTerminal: boolean;
  /** A line for the operator. */
  log(message: string): void;
}

/** The operator's side of `serve`: the gate, set up from the flags and the config. */
export interface Lock {
  gate: Gate;
  /** Whether a server's question can reach the operator. */
  canElicit: boolean;
  consoleUrl?: string;
  /** Puts a reloaded config in force; or throws, and changes nothing. */
  apply(config: Config): void;
  /** Told each time that a config's servers have been started. */
  onServersStarted(): void;
  close(): Promise<void>;
}

export async function openLock({ provider, config }: LockSetup): Promise<Lock> {
  const apply = ({ policies }: Config): void => {
    if (policies.length > 0) throw new ToolCliError("config", "This version cannot enforce a policy.");
  };
  apply(config);
  return { gate: new Gate(provider), canElicit: false, apply, onServersStarted: () => {}, close: async () => {} };
}
