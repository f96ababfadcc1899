const SUITE = "node_modules/@modelcontextprotocol/conformance/dist/index.js";
/** The suite splits this at spaces and gives it to a shell. */
const DRIVER = "bun scripts/lib/conformance-driver.ts";
const SCENARIO_TIMEOUT_MS = 60_000;
/** Where it expects a refusal, the suite ignores the exit code, and would pass a client that did nothing. */
const DRIVER_FAILED = "Client exited with code";

export interface Tally {
  passed: number;
  failed: number;
}

function suite(...args: string[]): { ok: boolean; output: string } {
  const { success, stdout, stderr } = Bun.spawnSync([process.execPath, "--bun", SUITE, ...args], {
    // Its servers are on this machine.
    env: { ...process.env, NO_PROXY: "*", no_proxy: "*" },
  });
  return { ok: success, output: `${stdout}${stderr}` };
}

function allScenarios(): string[] {
  const { output } = suite("list", "--client");
  const names = [...output.matchAll(/^ {2}- (\S+)/gm)].map(([, name]) => name as string);
  if (names.length === 0) throw new Error(`The suite lists no scenarios:\n${output}`);
  return names;
}

/** One at a time, since a scenario measures a delay. A warning fails a scenario, and so does the driver's failure. */
export function runConformance(scenarios: string[] = []): Tally {
  const tally = { passed: 0, failed: 0 };
  for (const name of scenarios.length > 0 ? scenarios : allScenarios()) {
    const { ok, output } = suite("client", "--command", DRIVER, "--scenario", name, `--timeout=${SCENARIO_TIMEOUT_MS}`);
    const hasPassed = ok && !output.includes(DRIVER_FAILED);
    tally[hasPassed ? "passed" : "failed"]++;
    console.log(hasPassed ? `pass  ${name}` : `FAIL  ${name}\n${output.replace(/^/gm, "      ")}`);
  }
  return tally;
}

if (import.meta.main) {
  const { passed, failed } = runConformance(process.argv.slice(2));
  console.log(`${passed} passed, ${failed} failed`);
  process.exit(failed > 0 ? 1 : 0);
}
