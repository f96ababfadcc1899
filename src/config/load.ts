import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { z } from "zod";
import { messageOf, ToolCliError } from "../protocol/errors.ts";
import type { Config, ServerEntry } from "./normal-form.ts";

export interface ConfigSources {
  /** From `--config`. */
  files: string[];
  /** From `--from`. */
  clients: string[];
  /** With no file and no client, look in the usual places, and fail if there is nothing. */
  searchByDefault: boolean;
  /** The folder that `serve` runs in. */
  folder: string;
  /** Whether `${input:id}` may be asked for on the terminal. */
  mayAsk: boolean;
}

const strings = z.record(z.string(), z.string()).default({});
const entrySchema = z.object({
  command: z.string().optional(),
  args: z.array(z.string()).default([]),
  env: strings,
  cwd: z.string().default("."),
  url: z.url().optional(),
  headers: strings,
  provider: z.string().optional(),
  builtin: z.string().optional(),
  type: z.string().optional(),
  disabled: z.boolean().optional(),
  lazy: z.boolean().optional(),
  timeoutSeconds: z.number().positive().optional(),
  startupTimeoutSeconds: z.number().positive().optional(),
  includeTools: z.array(z.string()).optional(),
  excludeTools: z.array(z.string()).optional(),
  readOnlyTools: z.array(z.string()).optional(),
  skillGate: z.boolean().optional(),
  oauth: z.union([z.literal(false), z.looseObject({})]).optional(),
});
const fileSchema = z.object({
  mcpServers: z.record(z.string(), z.unknown()).default({}),
  policy: z.unknown().optional(),
});

export async function loadConfig(sources: ConfigSources): Promise<Config> {
  const given = sources.files.length === 0 && sources.searchByDefault ? ["mcp.json"] : sources.files;
  const config: Config = { servers: [], policies: [], files: [], notices: [] };
  for (const file of given.map((path) => resolve(sources.folder, path))) {
    const { mcpServers, policy } = readFile(file);
    config.files.push(file);
    if (policy !== undefined) config.policies.push({ file, policy });
    for (const [name, raw] of Object.entries(mcpServers))
      config.servers.push(readEntry(name, raw, file, sources.folder));
  }
  return config;
}

function readFile(file: string): z.infer<typeof fileSchema> {
  try {
    return fileSchema.parse(JSON.parse(readFileSync(file, "utf8")));
  } catch (error) {
    throw new ToolCliError("config", `Cannot read ${file}: ${messageOf(error)}`);
  }
}

function readEntry(name: string, raw: unknown, source: string, folder: string): ServerEntry {
  const parsed = entrySchema.safeParse(raw);
  if (!parsed.success) return { kind: "broken", name, source, secrets: [], problem: z.prettifyError(parsed.error) };
  const { command, args, env, cwd, url, headers, provider, builtin, type, oauth, ...rest } = parsed.data;
  const base = { ...rest, name, source, secrets: [...Object.values(env), ...Object.values(headers)] };
  if (command) return { ...base, kind: "stdio", command, args, env, cwd: resolve(folder, cwd) };
  if (url) return { ...base, kind: "http", url, headers, oauth, transport: type === "sse" ? "sse" : "auto" };
  if (provider) return { ...base, kind: "provider", path: resolve(dirname(source), provider) };
  if (builtin) return { ...base, kind: "builtin", builtin };
  return { ...base, kind: "broken", problem: "it needs a command, a url, a provider or a builtin" };
}
