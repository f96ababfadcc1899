import { GraphFailure } from "./failure.ts";

const DEFAULT_API_URL = "https://api.github.com";
const TOKEN_VARIABLES = ["GITHUB_TOKEN", "GH_TOKEN"];

export type Environment = Record<string, string | undefined>;

export interface Settings {
  api: URL;
  token?: { value: string; variable: string };
}

/** No error repeats a value: a secret may have been put in the wrong variable. */
export function readSettings(env: Environment): Settings {
  const api = URL.parse(env.GITHUB_API_URL?.trim() || DEFAULT_API_URL);
  if (!api || !/^https?:$/.test(api.protocol) || api.username || api.password || api.search || api.hash) {
    throw new GraphFailure(
      "GITHUB_API_URL must be an http or https URL with no login or query, such as https://HOST/api/v3. Correct it and start the gateway again.",
    );
  }
  for (const variable of TOKEN_VARIABLES) {
    const value = env[variable]?.trim();
    if (!value) continue;
    if (/^[!-~]+$/.test(value)) return { api, token: { value, variable } };
    throw new GraphFailure(
      `${variable} holds a space or another character that no token has. Correct it and start the gateway again.`,
    );
  }
  return { api };
}
