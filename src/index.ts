export * from "./client.ts";
export { runScript, type ScriptOptions, type ScriptTypesOptions, scriptTypes } from "./code/code-mode.ts";
export { type OffloadOptions, offload } from "./output/offload.ts";
export * from "./server.ts";
