import { setTimeout as sleep } from "node:timers/promises";
import { RpcCode, ToolCliError } from "../../protocol/errors.ts";
import { isObject, type JsonObject } from "../../protocol/json.ts";
import type { ElicitRequest } from "../../protocol/provider.ts";
import { UnparsedResult } from "../../protocol/unparsed-result.ts";
import type { CallToolResult } from "../../protocol/wire.ts";
import type { CallWatch } from "../call-watch.ts";
import { type Ask, askOn, type McpTool } from "./lists.ts";
import { ServerRefusal, type Session } from "./session.ts";

const URL_ELICITATION_REQUIRED = -32042;
const POLL_MS = { least: 50, usual: 1000, most: 30_000 };
const CANCEL_WAIT_MS = 2000;

/** Calls a tool, and waits for its result even where the server turns the call into a task. */
export async function callToolOn(
  session: Session,
  tool: McpTool,
  args: JsonObject,
  watch: CallWatch,
): Promise<CallToolResult> {
  const params = { name: tool.name, arguments: args, ...(tool.needsTask && { task: {} }) };
  const options = { signal: watch.signal, onProgress: watch.onProgress, inputSchema: tool.inputSchema };
  const answer = await session
    .request("tools/call", params, options)
    .catch((error) => sendOperatorToPages(error, watch));
  if (answer.unparsed instanceof UnparsedResult) return answer.unparsed;
  const task = answer.resultType === "task" ? answer : tool.needsTask ? answer.task : undefined;
  return (isObject(task) ? await awaitTask(session, task, watch) : answer) as unknown as CallToolResult;
}

/** A server may refuse a call until a page has been visited. Whether to call again is the caller's choice. */
async function sendOperatorToPages(error: unknown, watch: CallWatch): Promise<never> {
  if (!(error instanceof ServerRefusal) || error.code !== URL_ELICITATION_REQUIRED || !watch.canElicit) throw error;
  const pages = isObject(error.data) && Array.isArray(error.data.elicitations) ? error.data.elicitations : [];
  for (const { message, url } of pages.filter(isObject)) {
    const { action } = await watch.elicit({ mode: "url", message: String(message), url: String(url) });
    if (action !== "accept")
      throw new ToolCliError("denied", "The server needs a page to be visited first, and the operator declined.");
  }
  throw new ToolCliError(
    "server-error",
    "The server needed a page to be visited first, and the operator has its address. Call again.",
  );
}

async function awaitTask(session: Session, created: JsonObject, watch: CallWatch): Promise<JsonObject> {
  const { taskId } = created;
  const over = new AbortController();
  const signal = AbortSignal.any([watch.signal, over.signal]);
  const ask = askOn(session, signal);
  try {
    const ended = pollTask(ask, created, watch, signal);
    if (created.resultType === "task") return resultOf(await ended);
    // Before 2026-07-28 one long request brings the result and the server's questions; polling only shows progress.
    ended.catch(() => {});
    return await ask("tasks/result", { taskId });
  } catch (error) {
    if (watch.signal.aborted)
      await askOn(session, AbortSignal.timeout(CANCEL_WAIT_MS))("tasks/cancel", { taskId }).catch(() => {});
    throw error;
  } finally {
    over.abort();
  }
}

async function pollTask(ask: Ask, created: JsonObject, watch: CallWatch, signal: AbortSignal): Promise<JsonObject> {
  const { taskId } = created;
  const answered = new Set<string>();
  let [updates, lastSeen] = [0, ""];
  while (true) {
    const task = await ask("tasks/get", { taskId });
    if (task.status !== "working" && task.status !== "input_required") return task;
    const seen = `${task.lastUpdatedAt} ${task.statusMessage}`;
    if (seen !== lastSeen)
      watch.onProgress({ progress: ++updates, message: String(task.statusMessage ?? task.status) });
    lastSeen = seen;
    for (const [key, request] of Object.entries(isObject(task.inputRequests) ? task.inputRequests : {})) {
      if (answered.has(key)) continue;
      answered.add(key);
      if (!isObject(request) || request.method !== "elicitation/create")
        throw new Error("its task needs sampling or roots, which tool-cli leaves out");
      const answer = await watch.elicit({ mode: "form", ...(request.params as object) } as ElicitRequest);
      await ask("tasks/update", { taskId, inputResponses: { [key]: answer } });
    }
    const wanted = Number(task.pollIntervalMs ?? task.pollInterval) || POLL_MS.usual;
    await sleep(Math.min(Math.max(wanted, POLL_MS.least), POLL_MS.most), undefined, { signal });
  }
}

function resultOf({ status, result, error, statusMessage }: JsonObject): JsonObject {
  if (isObject(result)) return result;
  const { code = RpcCode.internal, message = statusMessage ?? `the task ended as ${status}` } = isObject(error)
    ? error
    : {};
  throw new ServerRefusal(Number(code), String(message));
}
