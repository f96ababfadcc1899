import { GraphFailure } from "./failure.ts";
import { field, textField } from "./item.ts";

/** Why a request gave nothing. `reason` is in our own words: no text from a reply gets into it. */
export interface Problem {
  kind: "missing" | "bad-token" | "rate-limit" | "deadline" | "failed";
  reason: string;
}

/** Reads what Octokit throws. */
export function problemOf(error: unknown): Problem {
  const status = field(error, "response", "status");
  if (typeof status !== "number") return { kind: "failed", reason: causeOf(field(error, "cause") ?? error) };
  if (status === 404) return { kind: "missing", reason: "not found" };
  if (status === 410) return { kind: "missing", reason: "deleted" };
  if (status === 401) return { kind: "bad-token", reason: "HTTP 401" };
  const header = (name: string): string => textField(error, "response", "headers", name);
  const isSpent = header("x-ratelimit-remaining") === "0";
  const saysSo = isSpent || header("retry-after") !== "" || /rate limit/i.test(textField(error, "message"));
  if (status !== 429 && !(status === 403 && saysSo)) return { kind: "failed", reason: `HTTP ${status}` };
  const when = whenToRetry(header("retry-after"), isSpent ? header("x-ratelimit-reset") : "");
  return { kind: "rate-limit", reason: `GitHub's rate limit was reached${when}` };
}

function whenToRetry(retryAfter: string, reset: string): string {
  if (/^\d{1,6}$/.test(retryAfter)) return ` (retry after ${retryAfter} s)`;
  if (!/^\d{1,10}$/.test(reset)) return "";
  return ` (it resets at ${new Date(Number(reset) * 1000).toISOString().replace(".000", "")})`;
}

function causeOf(cause: unknown): string {
  if (cause instanceof GraphFailure) return cause.message;
  const code = textField(cause, "code");
  return /^\w+$/.test(code) ? code : "an unreadable reply";
}
