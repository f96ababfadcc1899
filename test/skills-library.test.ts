import { expect, test } from "bun:test";
import { sandbox } from "./support/sandbox.ts";
import { fixture } from "./support/servers.ts";

const box = sandbox();

test.each([
  ["Node", "node"],
  ["Bun", process.execPath],
])("a harness on %s gets the list, the loading and an event", async (_name, runtime) => {
  const { stdout, stderr } = await box.start([runtime, fixture("skills-harness.mjs")]).done;
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toEqual({
    before: ["free", "denied", "build"],
    listed: [
      { server: "demo", name: "release", description: "About release." },
      { server: "demo", name: "rollback", description: "About rollback." },
    ],
    sameAgain: true,
    readsToList: 2,
    loaded: { instructions: "Do it.", tools: ["build", "ship"] },
    after: ["build", "undo"],
    file: "A note.",
    refreshed: "the provider broke",
    events: [
      { server: "demo", name: "release", revealed: ["build", "ship"] },
      { server: "demo", name: "rollback", revealed: ["undo"] },
    ],
  });
});
