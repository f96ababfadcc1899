import { isDeepStrictEqual } from "node:util";
import type { ServerEntry } from "../config/normal-form.ts";
import { messageOf, ToolCliError } from "../protocol/errors.ts";
import type { JsonObject } from "../protocol/json.ts";
import { LISTING_WAIT_MS } from "../protocol/limits.ts";
import type { CallContext, Purpose, ServerDetails, ToolInfo, ToolProvider } from "../protocol/provider.ts";
import { endsWithin } from "../protocol/waiting.ts";
import type {
  CallToolResult,
  GetPromptResult,
  PromptInfo,
  ReadResourceResult,
  ResourceList,
} from "../protocol/wire.ts";
import { McpServer, type McpSettings } from "./mcp/mcp-server.ts";
import { Member } from "./member.ts";

/** Entry names, by what `apply` did to them. */
export interface Changes {
  added: string[];
  changed: string[];
  removed: string[];
  unchanged: string[];
}

/** Every entry of a config, as one provider. Where two claim a server's name, the first has it. */
export class ServerSet implements ToolProvider {
  #members: Member[] = [];

  /** Makes the set match `entries`, and leaves alone each server whose entry is the same. */
  async apply(entries: ServerEntry[], settings: McpSettings): Promise<Changes> {
    const before = this.#members;
    const keptFor = (entry: ServerEntry): Member | undefined =>
      before.find((member) => member.problem === undefined && isDeepStrictEqual(member.entry, entry));
    const kept = entries.map(keptFor);
    const dropped = before.filter((member) => !kept.includes(member));
    // The old process goes first: it may hold a port or a lock that the new one needs.
    await Promise.allSettled(dropped.map((member) => member.close()));
    this.#members = entries.map((entry, at) => kept[at] ?? new Member(entry, settings));

    const loading = this.#members.map((member) => member.loaded);
    // An entry with no source is a flag of this very command, which waits for it and fails with it.
    const fromFlags = this.#members.filter((member) => member.entry.source === "");
    await Promise.all([endsWithin(Promise.all(loading), LISTING_WAIT_MS), ...fromFlags.map((member) => member.loaded)]);
    const problem = fromFlags.find((member) => member.problem !== undefined)?.problem;
    if (problem !== undefined) throw new ToolCliError("config", problem);
    this.#reportClashes(settings);

    const names = (members: Member[]): string[] => members.map((member) => member.entry.name);
    const fresh = names(this.#members.filter((member) => !kept.includes(member)));
    return {
      added: fresh.filter((name) => !names(dropped).includes(name)),
      changed: fresh.filter((name) => names(dropped).includes(name)),
      removed: names(dropped).filter((name) => !fresh.includes(name)),
      unchanged: names(this.#members.filter((member) => kept.includes(member))),
    };
  }

  getServerNames(): string[] {
    return [...new Set(this.#members.flatMap((member) => member.serverNames()))];
  }

  getServerDetails(server: string): ServerDetails {
    const { provider, entry } = this.#owner(server);
    const details = provider.getServerDetails?.(server);
    return { ...details, skillGate: entry.skillGate ?? details?.skillGate };
  }

  getTools(server: string): ToolInfo[] {
    return this.#owner(server).tools(server);
  }

  async prepare(server: string, purpose: Purpose): Promise<void> {
    await this.#owner(server).provider.prepare?.(server, purpose);
  }

  callTool(server: string, tool: string, args: JsonObject, context?: CallContext): Promise<CallToolResult> {
    const member = this.#owner(server);
    return member.timed(server, context, (timed) => member.provider.callTool(server, tool, args, timed));
  }

  async listResources(server: string): Promise<ResourceList> {
    return (await this.#owner(server).provider.listResources?.(server)) ?? { resources: [] };
  }

  async readResource(server: string, uri: string, context?: CallContext): Promise<ReadResourceResult> {
    const member = this.#owner(server);
    const read = member.provider.readResource?.bind(member.provider, server, uri);
    if (read) return member.timed(server, context, read);
    throw new ToolCliError("not-found", `Resource "${uri}" not found: server "${server}" has none`);
  }

  async listPrompts(server: string): Promise<PromptInfo[]> {
    return (await this.#owner(server).provider.listPrompts?.(server)) ?? [];
  }

  async getPrompt(server: string, name: string, args: JsonObject, context?: CallContext): Promise<GetPromptResult> {
    const member = this.#owner(server);
    const get = member.provider.getPrompt?.bind(member.provider, server, name, args);
    if (get) return member.timed(server, context, get);
    throw new ToolCliError("not-found", `Prompt "${name}" not found: server "${server}" has none`);
  }

  async listSkills(server: string): Promise<JsonObject[] | undefined> {
    return this.#owner(server).provider.listSkills?.(server);
  }

  async getSkill(server: string, uri: string): Promise<JsonObject> {
    const { provider } = this.#owner(server);
    if (provider.getSkill) return provider.getSkill(server, uri);
    throw new ToolCliError("not-found", `Skill "${uri}" not found on server "${server}"`);
  }

  /** Drops a server's connection and connects again, as after a login or a logout. */
  async reconnect(server: string): Promise<void> {
    const { provider } = this.#owner(server);
    if (provider instanceof McpServer) await provider.reconnect();
  }

  entryOf(server: string): ServerEntry {
    return this.#owner(server).entry;
  }

  /** Resolves to what went wrong, if anything. */
  async closeAll(): Promise<string[]> {
    const outcomes = await Promise.allSettled(this.#members.map((member) => member.close()));
    return outcomes.flatMap((outcome) => (outcome.status === "rejected" ? [messageOf(outcome.reason)] : []));
  }

  #owner(server: string): Member {
    const owner = this.#members.find((member) => member.serverNames().includes(server));
    if (!owner) throw new ToolCliError("not-found", `Server "${server}" not found`);
    return owner;
  }

  #reportClashes({ log }: McpSettings): void {
    for (const member of this.#members) {
      for (const server of member.serverNames()) {
        const { entry } = this.#owner(server);
        if (entry !== member.entry)
          log(`${member.entry.name}: its server "${server}" is left out; ${entry.name} has that name`);
      }
    }
  }
}
