import { beforeAll, describe, expect, test } from "bun:test";
import { isAlive, sandbox, until, withSandbox } from "./support/sandbox.ts";
import { extensionSkills, failure, plainSkills, serveReady, skillText, toolNames } from "./support/skills.ts";

const GATED = { skillGate: true };
const naming = (name, tools, more = {}) => ({
  [`skill://${name}/SKILL.md`]: {
    description: `About ${name}.`,
    text: skillText(name, `allowed-tools: ${tools}`),
    ...more,
  },
});
const hiddenBy = (server, tool, skill) =>
  `tool-cli: Tool "${tool}" on server "${server}" is hidden until the skill "${skill}" is loaded. Load it: tool-cli skills ${server} ${skill}\n`;

describe("skillGate", () => {
  const box = sandbox();
  const files = {
    ...naming("release", "build ship"),
    ...naming("rollback", "undo, ship"),
    ...naming("unreadable", "free", { fails: "the disk is gone" }),
    "skill://mangled/SKILL.md": { text: "---\nallowed-tools: [free\n---\n" },
  };
  const one = plainSkills(box, "one", files, GATED);
  const twin = plainSkills(box, "twin", files, GATED);
  const open = plainSkills(box, "open", files);
  const modern = extensionSkills(box, "modern", GATED);
  const release = box.path("release");
  const slow = plainSkills(box, "slow", naming("release", "ship", { heldUntil: release }), GATED);
  const mute = plainSkills(box, "mute", { "resources/list": { fails: "no list today" } }, GATED);
  beforeAll(() =>
    box.serve({
      mcpServers: Object.fromEntries(
        Object.entries({ one, twin, open, modern, slow, mute }).map(([name, { entry }]) => [name, entry]),
      ),
    }),
  );

  test("holds from the very first calls, which share one reading of the skills", async () => {
    const refusals = await Promise.all([1, 2, 3].map(() => failure(box, "one", "build", "{}")));
    expect(new Set(refusals)).toEqual(new Set([hiddenBy("one", "build", "release")]));
    expect(one.journal("call")).toEqual([]);
    expect(one.journal("read").sort()).toEqual(
      Object.keys(files)
        .map((uri) => `read ${uri}`)
        .sort(),
    );
  });

  test("hides what a skill names, and a broken skill hides nothing", async () => {
    expect(await toolNames(box, "one")).toEqual(["free", "pid"]);
    expect(await box.ok(["one", "free", "{}"])).toBe("did free\n");
    expect(await failure(box, "one", "ship")).toContain('until the skill "release" or "rollback" is loaded');
  });

  test("a server without it is not even asked for its skills", async () => {
    expect(await box.ok(["open", "ship", "{}"])).toBe("did ship\n");
    expect(await toolNames(box, "open")).toHaveLength(5);
    expect(open.journal()).toEqual(["start", "call ship"]);
  });

  test("reading a SKILL.md is not loading it", async () => {
    await box.ok(["skills", "one", "release", "SKILL.md"]);
    expect((await box.rpc("readResource", { server: "one", uri: "skill://release/SKILL.md" })).result).toBeDefined();
    expect(await toolNames(box, "one")).toEqual(["free", "pid"]);
  });

  test("a load reveals that skill's tools, on that server alone", async () => {
    const revealedBy = async (name) => JSON.parse(await box.ok(["skills", "one", name, "--json"])).revealed;
    expect(await revealedBy("release")).toEqual(["build", "ship"]);
    expect(await box.ok(["one", "ship", "{}"])).toBe("did ship\n");
    expect(await failure(box, "one", "undo", "{}")).toBe(hiddenBy("one", "undo", "rollback"));
    expect(await failure(box, "twin", "build", "{}")).toBe(hiddenBy("twin", "build", "release"));
    expect(await revealedBy("rollback")).toEqual(["undo"]);
    expect(await revealedBy("release")).toEqual([]);
  });

  test("the extension needs no read, and a load that fails reveals nothing", async () => {
    expect(await failure(box, "modern", "ship", "{}")).toBe(hiddenBy("modern", "ship", "deploy"));
    expect(modern.journal("read")).toEqual([]);
    await Promise.all(["forged", "greedy"].map((name) => failure(box, "skills", "modern", name)));
    await box.ok(["skills", "modern", "deploy"]);
    expect(await toolNames(box, "modern")).toEqual(["free", "ship", "revise"]);
  });

  test("while the skills are not known, no tool shows and no call is made", async () => {
    const call = box.run(["slow", "ship", "{}"]);
    await until(() => slow.journal("read").length > 0);
    const [servers, tools] = await Promise.all([box.rpc("listServers"), box.rpc("listTools", { server: "slow" })]);
    expect(servers.result.servers.filter(({ toolCount }) => toolCount === 0).map(({ name }) => name)).toEqual([
      "slow",
      "mute",
    ]);
    expect(tools.error.data.kind).toBe("server-unavailable");
    box.write("release", "");
    expect((await call).stderr).toBe(hiddenBy("slow", "ship", "release"));
    expect(await toolNames(box, "slow")).toEqual(["free", "build", "undo", "pid"]);
  });

  test("a server that cannot list its skills is closed until it can", async () => {
    expect(await failure(box, "mute", "free", "{}")).toMatch(
      /has skillGate, and its skills could not be listed: .*no list today/,
    );
    mute.serve({});
    expect(await box.ok(["mute", "free", "{}"])).toBe("did free\n");
  });

  test("a server that comes back with other skills is judged by those", async () => {
    const pid = Number(await box.ok(["twin", "pid", "{}"]));
    twin.serve(naming("release", "free"));
    process.kill(pid, "SIGKILL");
    await until(
      async () =>
        !isAlive(pid) && (await box.rpc("getStatus", { server: "twin" })).result.servers[0].state === "failed",
    );
    expect(await failure(box, "twin", "free", "{}")).toBe(hiddenBy("twin", "free", "release"));
    expect(await box.ok(["twin", "build", "{}"])).toBe("did build\n");
  });
});

test("a lazy server is started by a load, and not by a listing", () =>
  withSandbox(async (box) => {
    const index = { text: JSON.stringify({ skills: [{ name: "extra", url: "skill://extra/SKILL.md" }] }) };
    const lazy = plainSkills(box, "lazy", {
      "skill://index.json": index,
      ...naming("release", "ship", { description: undefined }),
    });
    await serveReady(box, { lazy }, {}, ["--lazy"]);
    await until(async () => (await box.rpc("listServers")).result.servers[0].toolCount > 0);
    expect(await box.run(["skills"])).toEqual({
      stdout: "release (lazy)\nNext: tool-cli skills SERVER NAME\n",
      stderr: "lazy: it is lazy, and its index of skills is not read yet. For all its skills: tool-cli skills lazy\n",
      code: 0,
    });
    expect([lazy.journal("start").length, lazy.journal("read")]).toEqual([1, []]);
    expect(await box.ok(["skills", "lazy", "release"])).toContain("How to release.");
    expect(lazy.journal("start")).toHaveLength(2);
  }));
