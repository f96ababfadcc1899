import type { ServerEntry } from "../config/normal-form.ts";
import { messageOf } from "../protocol/errors.ts";
import { matchesGlob } from "../protocol/glob.ts";
import type { CallContext, ToolInfo, ToolProvider } from "../protocol/provider.ts";
import { unlessAborted } from "../protocol/waiting.ts";
import { loadBuiltin } from "./builtins.ts";
import { CallWatch } from "./call-watch.ts";
import { McpServer, type McpSettings } from "./mcp/mcp-server.ts";
import { loadProviderModule } from "./module.ts";
import { unavailableServer } from "./unavailable.ts";

/** One config entry at work: its provider, and the entry's say over that provider's tools. */
export class Member {
  readonly entry: ServerEntry;
  /** Resolves when the provider's servers have their names, or it is known that they never will. */
  readonly loaded: Promise<void>;
  provider: ToolProvider;
  /** Why the entry gives no provider. */
  problem: string | undefined;
  readonly #vouched = new WeakMap<ToolInfo, ToolInfo>();

  constructor(entry: ServerEntry, settings: McpSettings) {
    this.entry = entry;
    this.provider = unavailableServer(entry.name, entry.disabled ? "disabled" : "starting");
    this.loaded = entry.disabled ? Promise.resolve() : this.#load(settings);
  }

  serverNames(): string[] {
    return this.provider.getServerNames();
  }

  tools(server: string): ToolInfo[] {
    const { includeTools, excludeTools, readOnlyTools } = this.entry;
    const tools = this.provider.getTools(server) ?? [];
    if (!includeTools && !excludeTools && !readOnlyTools) return tools;
    return tools
      .filter((tool) => (!includeTools || matchesAny(includeTools, tool)) && !matchesAny(excludeTools, tool))
      .map((tool) => (matchesAny(readOnlyTools, tool) ? this.#asReadOnly(tool) : tool));
  }

  /** Holds a module to the entry's time limit. An MCP server keeps its own clock, which starts once it is up. */
  async timed<T>(
    server: string,
    context: CallContext | undefined,
    work: (context?: CallContext) => Promise<T>,
  ): Promise<T> {
    if (this.provider instanceof McpServer) return work(context);
    const watch = new CallWatch(server, this.entry.timeoutSeconds, context);
    try {
      return await unlessAborted(Promise.resolve(work(watch.asContext())), watch.signal);
    } finally {
      watch.end();
    }
  }

  async close(): Promise<void> {
    await this.provider.close?.();
  }

  /** The same object each time, so that what is cached by tool stays cached. */
  #asReadOnly(tool: ToolInfo): ToolInfo {
    const annotations = { ...tool.annotations, readOnlyHint: true, destructiveHint: false };
    const vouched = this.#vouched.get(tool) ?? { ...tool, annotations };
    this.#vouched.set(tool, vouched);
    return vouched;
  }

  async #load(settings: McpSettings): Promise<void> {
    const { entry } = this;
    try {
      if (entry.kind === "broken") throw new Error(entry.problem);
      if (entry.kind === "provider") this.provider = await loadProviderModule(entry.path);
      else if (entry.kind === "builtin") this.provider = await loadBuiltin(entry);
      else this.provider = new McpServer(entry, settings);
      const names: unknown = this.serverNames();
      if (!Array.isArray(names)) throw new Error("getServerNames() must return an array, and at once");
    } catch (error) {
      this.problem = messageOf(error);
      this.provider = unavailableServer(entry.name, "failed", this.problem);
      if (entry.source !== "") settings.log(`${entry.name}: ${this.problem}`);
    }
  }
}

function matchesAny(globs: string[] | undefined, tool: ToolInfo): boolean {
  return globs?.some((glob) => matchesGlob(glob, tool.name)) ?? false;
}
