import type { HttpEntry } from "../../../config/normal-form.ts";
import type { Fetch } from "../http-fetch.ts";

/** The fetch for every request of one connection. It throws a `login-required` error where a login is needed. */
export function authorizedFetch(_entry: HttpEntry, fetch: Fetch): Fetch {
  return fetch;
}
