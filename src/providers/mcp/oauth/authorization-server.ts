import { discoverOAuthServerInfo } from "@modelcontextprotocol/sdk/client/auth.js";
import type { AuthorizationServerMetadata } from "@modelcontextprotocol/sdk/shared/auth.js";
import { checkResourceAllowed } from "@modelcontextprotocol/sdk/shared/auth-utils.js";
import type { HttpEntry } from "../../../config/normal-form.ts";
import { authFetch, secureUrl } from "./auth-fetch.ts";
import { settingsOf } from "./settings.ts";

/** Who issues the tokens for one MCP server. */
export interface AuthorizationServer {
  url: string;
  /** Absent for a server of protocol 2025-03-26 that has the default endpoints. */
  metadata?: AuthorizationServerMetadata;
  /** The MCP server's name for itself, to which tokens are tied. */
  resource?: string;
  /** Every scope that the MCP server lists. */
  offeredScope?: string;
}

export async function discover(entry: HttpEntry, resourceMetadataUrl?: string): Promise<AuthorizationServer> {
  secureUrl(entry.url, entry);
  const found = await discoverOAuthServerInfo(entry.url, {
    resourceMetadataUrl: resourceMetadataUrl ? new URL(resourceMetadataUrl) : undefined,
    fetchFn: authFetch(entry),
  });
  const { authorizationServerUrl: url, authorizationServerMetadata: metadata, resourceMetadata } = found;
  const resource = resourceMetadata?.resource;
  // Otherwise one server could collect a token that is good for another.
  if (resource && !checkResourceAllowed({ requestedResource: entry.url, configuredResource: resource })) {
    throw new Error(`it asks for a token for ${resource}, which is not its own address`);
  }
  const { issuer } = settingsOf(entry);
  if (issuer && withoutSlash(issuer) !== withoutSlash(url)) {
    throw new Error(`it names the authorization server ${url}, and the config allows only ${issuer}`);
  }
  return { url, metadata, resource, offeredScope: resourceMetadata?.scopes_supported?.join(" ") };
}

function withoutSlash(url: string): string {
  return url.replace(/\/$/, "");
}
