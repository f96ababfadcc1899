import { isDeepStrictEqual } from "node:util";
import type { McpEntry } from "../../config/normal-form.ts";
import { messageOf, ToolCliError } from "../../protocol/errors.ts";
import { isObject, type JsonObject } from "../../protocol/json.ts";
import { LISTING_WAIT_MS } from "../../protocol/limits.ts";
import type { CallContext, Purpose, ServerDetails, ToolInfo, ToolProvider } from "../../protocol/provider.ts";
import { endsWithin } from "../../protocol/waiting.ts";
import type {
  CallToolResult,
  GetPromptResult,
  PromptInfo,
  ReadResourceResult,
  ResourceList,
} from "../../protocol/wire.ts";
import { readCachedCatalog, type ServerCatalog, writeCachedCatalog } from "./catalog-cache.ts";
import { Connection, type McpSettings } from "./connection.ts";
import { type Ask, askOn, everyPage, type McpTool, namedItems, readTools } from "./lists.ts";
import type { Session } from "./session.ts";
import { callToolOn } from "./tool-call.ts";

export type { McpSettings };

const SKILLS_EXTENSION = "io.modelcontextprotocol/skills";
/** Not every server announces its changes, so a listing asks again once the last answer is this old. */
const TOOLS_FRESH_MS = 1000;
/** How long a server that is busy may hold up a listing that we could answer from what we know. */
const REFRESH_WAIT_MS = 2000;

/** One MCP server as a provider. Its catalog outlives its connection. */
export class McpServer implements ToolProvider {
  readonly #entry: McpEntry;
  readonly #connection: Connection;
  #catalog: ServerCatalog | undefined;
  #listedAt = 0;
  #refreshing: Promise<void> | undefined;
  #isStale = false;
  /** Whether anything but a listing has needed the server. A lazy one is stopped again until then. */
  #isWanted: boolean;

  constructor(entry: McpEntry, settings: McpSettings) {
    this.#entry = entry;
    this.#isWanted = !entry.lazy;
    this.#connection = new Connection(entry, settings, {
      onSession: (session, signal) => this.#readCatalog(session, signal),
      onToolsChanged: () => void this.#refreshTools(),
    });
    if (entry.lazy) this.#catalog = readCachedCatalog(entry);
    else this.#connection.session().catch(() => {});
  }

  getServerNames(): string[] {
    return [this.#entry.name];
  }

  getServerDetails(): ServerDetails {
    return {
      description: this.#catalog?.description,
      instructions: this.#catalog?.instructions,
      ...this.#connection.status(),
    };
  }

  getTools(): ToolInfo[] {
    return this.#catalog?.tools ?? [];
  }

  async prepare(_server: string, purpose: Purpose): Promise<void> {
    const { supervisor } = this.#connection;
    if (!this.#catalog) {
      if (purpose === "use") this.#isWanted = true;
      if (purpose !== "overview") return this.#startForCatalog();
      if (supervisor.state !== "idle" && supervisor.state !== "starting") return;
      // The wait counts from the server's start, so that one that hangs delays only the first listings.
      await endsWithin(
        this.#startForCatalog().catch(() => {}),
        supervisor.startedAt + LISTING_WAIT_MS - Date.now(),
      );
    } else if (purpose === "refresh" && supervisor.current && Date.now() - this.#listedAt > TOOLS_FRESH_MS) {
      await endsWithin(this.#refreshing ?? this.#refreshTools(), REFRESH_WAIT_MS);
    } else if (this.#refreshing) {
      await endsWithin(this.#refreshing, REFRESH_WAIT_MS);
    }
  }

  callTool(_server: string, name: string, args: JsonObject, context?: CallContext): Promise<CallToolResult> {
    this.#isWanted = true;
    const judged = this.#findTool(name);
    return this.#connection.send(async (session, watch) => {
      const tool = this.#findTool(name);
      // The gate judged the catalog of a server that was not running, and the running one may differ.
      if (!tool) throw new ToolCliError("not-found", `Tool "${name}" not found on server "${this.#entry.name}"`);
      if (tool !== judged && !isDeepStrictEqual(tool.annotations, judged?.annotations)) {
        throw new ToolCliError(
          "server-unavailable",
          `Tool "${name}" changed as its server started, and was not called. Call it again.`,
        );
      }
      const result = await callToolOn(session, tool, args, watch);
      this.#connection.supervisor.noteSuccess();
      return result;
    }, context);
  }

  async listResources(): Promise<ResourceList> {
    const [resources, templates] = await Promise.all([
      this.#list("resources/list", "resources"),
      this.#list("resources/templates/list", "resourceTemplates").catch(() => []),
    ]);
    return { resources: namedItems(resources, "uri"), resourceTemplates: namedItems(templates, "uriTemplate") };
  }

  async readResource(_server: string, uri: string, context?: CallContext): Promise<ReadResourceResult> {
    const result = await this.#request("resources/read", { uri }, context);
    return { ...result, contents: Array.isArray(result.contents) ? result.contents : [] };
  }

  async listPrompts(): Promise<PromptInfo[]> {
    return namedItems(await this.#list("prompts/list", "prompts"), "name");
  }

  async getPrompt(_server: string, name: string, args: JsonObject, context?: CallContext): Promise<GetPromptResult> {
    const result = await this.#request("prompts/get", { name, arguments: args }, context);
    return { ...result, messages: Array.isArray(result.messages) ? result.messages : [] };
  }

  async listSkills(): Promise<JsonObject[] | undefined> {
    if (!this.#catalog) await this.#startForCatalog();
    return this.#offers("skills/list") ? namedItems(await this.#list("skills/list", "skills"), "uri") : undefined;
  }

  getSkill(_server: string, uri: string): Promise<JsonObject> {
    return this.#request("skills/get", { uri });
  }

  async reconnect(): Promise<void> {
    await this.#connection.supervisor.reset();
    await this.#startForCatalog().catch(() => {});
  }

  close(): Promise<void> {
    return this.#connection.supervisor.close();
  }

  #findTool(name: string): McpTool | undefined {
    return this.#catalog?.tools.find((tool) => tool.name === name);
  }

  #request(method: string, params: JsonObject, context?: CallContext): Promise<JsonObject> {
    this.#isWanted = true;
    return this.#connection.send((session, watch) => session.request(method, params, watch), context);
  }

  #offers(listMethod: string): boolean {
    const { extensions, ...features } = this.#catalog?.capabilities ?? {};
    if (listMethod === "skills/list") return isObject(extensions) && SKILLS_EXTENSION in extensions;
    return Boolean(features[listMethod.replace(/\/.*/, "")]);
  }

  /** A server that is not running answers from its last list, where there is one. */
  async #list(method: string, key: string): Promise<unknown[]> {
    if (!this.#catalog) await this.#startForCatalog();
    if (!this.#offers(method)) return [];
    const known = this.#catalog?.lists?.[method];
    if (known && this.#connection.supervisor.state === "idle") return known;
    return this.#connection.send((session, watch) => everyPage(askOn(session, watch.signal), method, key));
  }

  async #startForCatalog(): Promise<void> {
    const session = await this.#connection.session();
    if (!this.#isWanted) this.#connection.supervisor.retire(session);
  }

  async #readCatalog(session: Session, signal: AbortSignal): Promise<void> {
    const ask = askOn(session, signal);
    const { capabilities, description, instructions } = session;
    // Asked even without the capability, which some servers forget to declare.
    const items = await everyPage(ask, "tools/list", "tools").catch((error) =>
      capabilities.tools ? Promise.reject(error) : [],
    );
    const catalog: ServerCatalog = { tools: this.#sameOrNew(items), capabilities, description, instructions };
    this.#catalog = catalog;
    this.#listedAt = Date.now();
    if (this.#entry.lazy) catalog.lists = await this.#readOtherLists(ask);
    if (this.#entry.lazy) writeCachedCatalog(this.#entry, catalog);
    if (this.#isStale) setTimeout(() => void this.#refreshTools());
  }

  async #readOtherLists(ask: Ask): Promise<Record<string, unknown[]>> {
    const keys = {
      "resources/list": "resources",
      "resources/templates/list": "resourceTemplates",
      "prompts/list": "prompts",
      "skills/list": "skills",
    };
    const offered = Object.entries(keys).filter(([method]) => this.#offers(method));
    const lists = await Promise.allSettled(
      offered.map(async ([method, key]) => [method, await everyPage(ask, method, key)]),
    );
    // A list that failed is unknown, not empty: no skills would mean no skill gate.
    return Object.fromEntries(lists.flatMap((list) => (list.status === "fulfilled" ? [list.value] : [])));
  }

  /** A change that is announced during a refresh gets one more refresh. */
  #refreshTools(): Promise<void> {
    this.#isStale = true;
    this.#refreshing ??= (async () => {
      await undefined;
      while (this.#isStale && this.#catalog && this.#connection.supervisor.current) {
        this.#isStale = false;
        const items = await this.#connection.send((session, watch) =>
          everyPage(askOn(session, watch.signal), "tools/list", "tools"),
        );
        this.#catalog.tools = this.#sameOrNew(items);
        this.#listedAt = Date.now();
        if (this.#entry.lazy) writeCachedCatalog(this.#entry, this.#catalog);
      }
    })()
      .catch((error) => this.#connection.noteOddity(`could not list its tools again: ${messageOf(error)}`))
      .finally(() => {
        this.#refreshing = undefined;
      });
    return this.#refreshing;
  }

  /** Unchanged tools keep their identity, and with it whatever others have cached about them. */
  #sameOrNew(items: unknown[]): McpTool[] {
    const skipped: string[] = [];
    const tools = readTools(items, (message) => skipped.push(message));
    if (this.#catalog && isDeepStrictEqual(tools, this.#catalog.tools)) return this.#catalog.tools;
    for (const message of skipped) this.#connection.noteOddity(message);
    return tools;
  }
}
