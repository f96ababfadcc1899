import { checkArguments } from "../../arguments/check.ts";
import { type Argument, parseObject, readArguments } from "../../arguments/forms.ts";
import { mergeArguments } from "../../arguments/merge.ts";
import { renderResult, valueOfResult } from "../../output/result.ts";
import { isKind, ToolCliError, toToolCliError } from "../../protocol/errors.ts";
import { stringifyJson } from "../../protocol/json.ts";
import { effectOf } from "../../protocol/provider.ts";
import type { CallToolResult, Notice } from "../../protocol/wire.ts";
import { isTerminal, STDOUT } from "../../shell/streams.ts";
import type { Invocation } from "../command.ts";
import { openSink } from "../delivery.ts";
import { notify, report } from "../report.ts";
import { describeForCall } from "./describe.ts";
import { mapInOrder } from "./in-order.ts";
import { inputLines } from "./input-lines.ts";
import { timeoutOf } from "./request.ts";
import { StatusLine } from "./status-line.ts";

const READ_ONLY_JOBS = 8;
const MAX_JOBS = 256;
const PROGRESS_EVERY_MS = 100;
const MOST_REMEMBERED_NOTICES = 100;

interface Line {
  number: number;
  text: string | ToolCliError;
}

/** `--each`: one call for each line of stdin, and one line of JSON for each call. Resolves to the exit code. */
export async function callEach({
  words: [server = "", tool = "", ...words],
  flags,
  gateway,
}: Invocation): Promise<number> {
  const key = flags.text("each") || undefined;
  const saveDir = flags.text("save-dir");
  const timeoutSeconds = timeoutOf(flags);
  const chosenJobs = flags.number("jobs", { min: 1, max: MAX_JOBS });
  // The line's own value replaces one given for the same key; it does not join it in an array.
  const shared = (await readArguments(words, true)).filter(
    (argument) => argument.form === "object" || argument.key !== key,
  );
  const sink = await openSink(flags);
  const client = await gateway();
  const details = await describeForCall(client, server, tool, timeoutSeconds);
  const schema = details.inputSchema;

  const status = new StatusLine();
  const told = new Set<string>();
  const tellOnce = (message: string): void => {
    if (told.has(message) || told.size >= MOST_REMEMBERED_NOTICES) return;
    told.add(message);
    status.clear();
    notify(message, flags);
  };
  const onNotice = (notice: Notice): void => {
    if (notice.kind === "waiting") tellOnce(notice.message);
  };

  const callFor = async ({ text }: Line): Promise<string> => {
    if (text instanceof ToolCliError) throw text;
    const own: Argument =
      key === undefined ? { form: "object", value: await parseObject(text, "the line") } : { form: "text", key, text };
    const merged = mergeArguments([...shared, own], schema);
    const { refusals, warnings } = await checkArguments(merged, schema);
    for (const warning of warnings) tellOnce(`warning: ${warning}`);
    if (refusals.length > 0) throw new ToolCliError("invalid-arguments", `Not called. ${refusals.join(" ")}`);
    const params = { server, tool, arguments: merged.args };
    const result = await client.request<CallToolResult>("callTool", params, { timeoutSeconds, onNotice });
    if (result.isError) throw new ToolCliError("tool-error", await renderResult(result, saveDir));
    return stringifyJson(flags.has("json") ? result : await valueOfResult(result, saveDir));
  };

  const count = { done: 0, failed: 0 };
  let firstMistake: ToolCliError | undefined;
  const sharesTerminal = isTerminal(STDOUT);
  const emit = async ({ number, outcome }: { number: number; outcome: string | ToolCliError }): Promise<void> => {
    // With the gateway gone, every later line would only say the same.
    if (isKind(outcome, "no-gateway") || isKind(outcome, "unauthorized")) throw atLine(number, outcome);
    if (sharesTerminal || typeof outcome !== "string") status.clear();
    count.done++;
    if (typeof outcome !== "string") {
      count.failed++;
      if (outcome.kind === "invalid-arguments") firstMistake ??= outcome;
      report(atLine(number, outcome), flags);
    }
    await sink.write(`${typeof outcome === "string" ? outcome : "null"}\n`);
  };

  const ticker = setInterval(() => {
    if (!flags.has("json")) status.show(`${count.done} done${count.failed > 0 ? `, ${count.failed} failed` : ""}`);
  }, PROGRESS_EVERY_MS);
  try {
    const jobs = chosenJobs ?? (effectOf(details) === "read-only" ? READ_ONLY_JOBS : 1);
    const work = async (line: Line): Promise<{ number: number; outcome: string | ToolCliError }> => ({
      number: line.number,
      outcome: await callFor(line).catch(toToolCliError),
    });
    await mapInOrder(numberedLines(key === undefined), jobs, work, emit);
  } catch (error) {
    // What was done before the failure is kept.
    if (count.done > count.failed && error instanceof ToolCliError && error.kind !== "io") await sink.end();
    throw error;
  } finally {
    clearInterval(ticker);
    status.clear();
  }
  if (count.failed === 0 || count.failed < count.done || !flags.has("out")) await sink.end();
  if (count.failed === 0) return 0;
  const signature = firstMistake && (await import("../../discovery/signature.ts")).renderSignature(server, details);
  notify(`${count.failed} of ${count.done} lines failed.${signature ? `\n\n${signature.trimEnd()}` : ""}`, flags);
  return 1;
}

async function* numberedLines(skipBlank: boolean): AsyncGenerator<Line> {
  let number = 0;
  for await (const text of inputLines(Bun.stdin.stream())) {
    number++;
    if (!skipBlank || typeof text !== "string" || text.trim() !== "") yield { number, text };
  }
}

function atLine(number: number, { kind, message }: ToolCliError): ToolCliError {
  return new ToolCliError(kind, `line ${number}: ${message}`);
}
