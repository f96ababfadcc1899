import { express } from "./cli/express.ts";

const INTERRUPTED = 130;
const argv = process.argv.slice(2);

// Exiting closes the connection, which cancels a call upstream. `serve` has more to do first, and replaces this.
process.on("SIGINT", () => process.exit(INTERRUPTED));

const handover = await express(argv);
process.exit(handover === "done" ? 0 : await (await import("./cli/run.ts")).run(argv, handover));
