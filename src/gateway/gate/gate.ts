import { ToolCliError } from "../../protocol/errors.ts";
import { isObject, type JsonObject } from "../../protocol/json.ts";
import type { CallContext, ToolProvider } from "../../protocol/provider.ts";
import { unlessAborted } from "../../protocol/waiting.ts";
import type {
  CallToolResult,
  GetPromptResult,
  PromptInfo,
  ReadResourceResult,
  ResourceList,
} from "../../protocol/wire.ts";
import { Catalog } from "../catalog.ts";
import type { Caller } from "../json-rpc.ts";

export interface GateOptions {
  /** The clock is the only thing that a bare gate is given. */
  now?: () => number;
}

/** The one way to a provider's tools, resources and prompts, whoever asks. */
export class Gate {
  readonly catalog: Catalog;
  readonly #provider: ToolProvider;
  readonly #running = new Set<Promise<unknown>>();

  constructor(provider: ToolProvider, _options: GateOptions = {}) {
    this.#provider = provider;
    this.catalog = new Catalog(provider);
  }

  async callTool(server: string, name: string, args: JsonObject, caller: Caller): Promise<CallToolResult> {
    const tool = await this.catalog.findTool(server, name);
    const refusal = this.catalog.refusal(server, tool);
    if (refusal !== undefined) throw new ToolCliError("denied", refusal);
    const result = await this.#pass(caller, (context) => this.#provider.callTool(server, name, args, context));
    if (!isObject(result as unknown)) throw new ToolCliError("server-error", `${server}/${name} returned no result`);
    return Array.isArray(result.content) ? result : { ...result, content: [] };
  }

  async listResources(server: string): Promise<ResourceList> {
    this.catalog.requireServer(server);
    return { resources: [], resourceTemplates: [], ...(await this.#provider.listResources?.(server)) };
  }

  async listPrompts(server: string): Promise<PromptInfo[]> {
    this.catalog.requireServer(server);
    return (await this.#provider.listPrompts?.(server)) ?? [];
  }

  async readResource(server: string, uri: string, caller: Caller): Promise<ReadResourceResult> {
    this.catalog.requireServer(server);
    const read = this.#provider.readResource?.bind(this.#provider);
    if (!read) throw new ToolCliError("not-found", `Resource "${uri}" not found: server "${server}" has none`);
    return this.#pass(caller, (context) => read(server, uri, context));
  }

  async getPrompt(server: string, name: string, args: JsonObject, caller: Caller): Promise<GetPromptResult> {
    this.catalog.requireServer(server);
    const get = this.#provider.getPrompt?.bind(this.#provider);
    if (!get) throw new ToolCliError("not-found", `Prompt "${name}" not found: server "${server}" has none`);
    return this.#pass(caller, (context) => get(server, name, args, context));
  }

  /** Resolves when the calls that are running now have ended. */
  async drained(): Promise<void> {
    await Promise.allSettled(this.#running);
  }

  async #pass<Result>(caller: Caller, dispatch: (context: CallContext) => Promise<Result>): Promise<Result> {
    caller.signal.throwIfAborted();
    const running = unlessAborted(Promise.resolve(dispatch(caller)), caller.signal);
    this.#running.add(running);
    try {
      return await running;
    } finally {
      this.#running.delete(running);
    }
  }
}
