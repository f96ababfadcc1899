import { type Bench, countTokens, median } from "../lib/bench-kit.ts";
import { issueReply, type Spec } from "../lib/github-replies.ts";
import { GitHubStandIn } from "../lib/github-stand-in.ts";

const LATENCY_MS = 100;
const ROUNDS = 5;
const FOCUS = 11;
const PARTS = ["cart", "address form", "card form", "tax estimate", "receipt", "coupon field", "order review"];

/** Made-up text, shaped like a filled-in issue template. */
function bodyAbout(part: string): string {
  return `<!-- Thanks for filing! Please fill in each section. -->
## Problem

The ${part} loses what a customer typed whenever the session is renewed, which happens every fifteen minutes. Support hears of it daily, mostly from people on phones who switched to another app to look something up.

![Recording of the ${part}](https://files.example/assets/7c1f0a52-93d4-4b6e-a1c8-5d2e9f30b7aa.gif)

## Steps to reproduce

1. Put two items in the basket and open the ${part}.
2. Fill in half of the fields, then wait for the session to be renewed.
3. Press Continue: the page loads again, empty.

\`\`\`text
POST /checkout/session 409 Conflict
  at renewSession (checkout/session.ts:88)
  at submitStep (checkout/steps.ts:141)
\`\`\`

## Proposal

Keep a draft of the ${part} on the server, keyed by the basket and not by the session, and restore it after a renewal. The design is at https://wiki.example/checkout/drafts. Drafts expire with the basket, and never hold a card number.

## Done when

- [ ] A renewal keeps every field of the ${part}
- [ ] An expired draft gives an empty form, with no error
- [ ] The dashboard counts restored drafts`;
}

/** An epic over batches of tasks. Each batch has a pull request for its first task, which blocks its second. */
function project(batches: number, tasksEach: number): Spec[] {
  const item = (number: number, title: string, more: Partial<Spec> = {}): Spec => {
    const part = PARTS[number % PARTS.length] ?? "";
    return { number, title: `${title} the ${part}`, body: bodyAbout(part), ...more };
  };
  const tens = Array.from({ length: batches }, (_, index) => 10 * (index + 1));
  return [
    item(1, "Rebuild checkout around", { labels: ["epic"], subIssues: tens }),
    ...tens.flatMap((batch) => {
      const tasks = Array.from({ length: tasksEach }, (_, index) => batch + index + 1);
      const ties = [{ mentionedBy: [batch + 100] }, { blockedBy: [batch + 1] }];
      const pull = item(batch + 100, "Restore drafts in", { pull: true });
      return [
        item(batch, "Keep state across", { subIssues: tasks }),
        ...tasks.map((task, index) => item(task, "Save a draft of", ties[index])),
        { ...pull, body: `Fixes #${batch + 1}\n\n${pull.body}` },
      ];
    }),
  ];
}

export default async function (bench: Bench): Promise<void> {
  const github = new GitHubStandIn();
  const args = JSON.stringify({ owner: "acme", repo: "shop", issue_number: FOCUS });
  const call = async (items: Spec[]): Promise<{ stdout: string; ms: number }> => {
    const ran = await bench.toolCli(["issues", "issue_graph", args]);
    const nodes = ran.stdout.match(/^#\d+\|/gm)?.length;
    if (nodes !== items.length) throw new Error(`Expected ${items.length} nodes: ${ran.stdout}`);
    return ran;
  };
  const large = [
    ...project(4, 5),
    { number: 2, title: "Checkout forgets my address", body: bodyAbout("address form") },
  ];
  large[0] = { number: 1, ...large[0], mentionedBy: [2] };
  try {
    await bench.serve({ issues: { builtin: "issue-graph" } }, { env: { GITHUB_API_URL: github.url } });
    for (const hints of [true, false]) {
      const samples: number[] = [];
      for (let round = 0; round < ROUNDS; round++) {
        github.load({ items: large, hints, delayMs: () => LATENCY_MS });
        samples.push((await call(large)).ms);
      }
      const [ms, requests] = [median(samples), github.exchanges.length];
      bench.report(
        `${large.length} nodes at ${LATENCY_MS} ms a request${hints ? "" : ", from a server that sends no counts"}`,
        `${(ms / 1000).toFixed(2)} s for ${requests} requests, ${(ms / (requests * LATENCY_MS)).toFixed(2)}× one at a time`,
        "under 3 s",
      );
    }
    for (const items of [project(1, 3), large]) {
      github.load({ items });
      const tokens = countTokens((await call(items)).stdout);
      const against = (read: (spec: Spec) => string): string => {
        const whole = items.reduce((sum, spec) => sum + countTokens(read(spec)), 0);
        return `${((100 * tokens) / whole).toFixed(0)}% of ${whole}`;
      };
      const asText = against(({ title, body }) => `${title}\n${body}`);
      const asJson = against((spec) => JSON.stringify(issueReply("https://api.github.example", spec)));
      bench.report(
        `tokens for ${items.length} nodes`,
        `${tokens}: ${asText} in titles and bodies, ${asJson} in API replies`,
      );
    }
  } finally {
    github.stop();
  }
}
