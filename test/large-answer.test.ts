import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { readLargeAnswer } from "../src/providers/mcp/large-answer.ts";
import { withSandbox } from "./support/sandbox.ts";
import { odd } from "./support/servers.ts";

const read = (text) => readLargeAnswer(Buffer.from(text), (id) => id === 7)?.result.unparsed.bytes.toString();

test("the result is cut out whole, whatever it holds and however it is laid out", () =>
  fc.assert(
    fc.property(
      fc.jsonValue({ stringUnit: fc.constantFrom(...'{}[]",:\\é') }),
      fc.boolean(),
      fc.nat(1),
      (value, isIdLast, indent) => {
        const result = { structuredContent: value, content: [value], isError: false };
        const message = isIdLast ? { result, jsonrpc: "2.0", id: 7 } : { jsonrpc: "2.0", id: 7, result };
        expect(JSON.stringify(JSON.parse(read(JSON.stringify(message, null, indent))))).toBe(JSON.stringify(result));
      },
    ),
    { seed: 1, numRuns: 300 },
  ));

test.each([
  '{"jsonrpc":"2.0","id":8,"result":{"content":[]}}',
  '{"jsonrpc":"2.0","id":7,"result":{"content":[],"isError":true}}',
  '{"jsonrpc":"2.0","id":7,"result":{"content":[],"is\\u0045rror":true}}',
  '{"jsonrpc":"2.0","id":7,"result":{"content":[],"resultType":"task"}}',
  '{"jsonrpc":"2.0","id":7,"result":{"content":null}}',
  '{"jsonrpc":"2.0","id":7,"result":{"content":["}}',
  'log {"jsonrpc":"2.0","id":7,"result":{"content":[]}}',
])("%s is left to the parser", (line) => {
  expect(read(line)).toBeUndefined();
});

test("a large result arrives exact, alone and in a batch, and is logged with its size", () =>
  withSandbox(async (box) => {
    await box.serve({ mcpServers: { odd: odd() } });
    const args = `{"n":9007199254740993,"text":"${"é".repeat(3e6)}"}`;
    expect(await box.ok(["odd", "echo", "--each"], { stdin: `${"{}\n".repeat(200)}${`${args}\n`.repeat(3)}` })).toBe(
      `${"{}\n".repeat(200)}${`${args}\n`.repeat(3)}`,
    );
    const params = { server: "odd", tool: "repeat", arguments: { unit: "x", times: 5e6 } };
    const body = JSON.stringify([1, 2].map((id) => ({ jsonrpc: "2.0", id, method: "callTool", params })));
    const headers = { authorization: `Bearer ${box.gateway.token}` };
    const replies = await (
      await fetch(`http://127.0.0.1:${box.gateway.port}`, { method: "POST", headers, body })
    ).json();
    expect(replies.map(({ id, result }) => [id, result.content[0].text.length])).toEqual([
      [1, 5e6],
      [2, 5e6],
    ]);

    const entries = (await box.ok(["log", "--json"])).trim().split("\n").map(JSON.parse);
    expect(entries.filter(({ event }) => event === "call")).toHaveLength(205);
    expect(entries.at(-1)).toMatchObject({ ok: true, bytes: JSON.stringify(replies[0].result).length });
  }));
