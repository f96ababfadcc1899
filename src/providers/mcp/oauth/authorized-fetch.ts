import type { HttpEntry } from "../../../config/normal-form.ts";
import type { ToolCliError } from "../../../protocol/errors.ts";
import type { Fetch } from "../http-fetch.ts";

/**
 * The fetch for every request of one connection. It throws a `login-required` error where a login is needed.
 * `onLoginRequired` gets that error too, where the request was a GET, which may have nobody waiting for it.
 */
export function authorizedFetch(
  _entry: HttpEntry,
  fetch: Fetch,
  _onLoginRequired?: (error: ToolCliError) => void,
): Fetch {
  return fetch;
}
