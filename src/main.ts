import { express } from "./cli/express.ts";

const argv = process.argv.slice(2);
const handover = await express(argv);
process.exit(handover === "done" ? 0 : await (await import("./cli/run.ts")).run(argv, handover));
