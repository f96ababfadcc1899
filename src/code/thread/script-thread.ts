import { workerData } from "node:worker_threads";

/** This module is the thread's entry. Only it knows its address: in the sources, the library or the executable. */
export const THREAD_URL = import.meta.url;

if (workerData?.toolCliScript) import("./interpreter.ts").then(({ interpret }) => interpret(workerData.toolCliScript));
