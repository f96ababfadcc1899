import variant from "@jitl/quickjs-singlefile-mjs-release-sync";
import { newQuickJSWASMModuleFromVariant, newVariant, type QuickJSContext } from "quickjs-emscripten-core";

/** About 3,000 plain calls deep. With more, the thread's own stack tends to end first, and then the line is lost. */
const STACK_BYTES = 512 * 1024;
/** In the module's import section: a memory, not shared, of 256 to 32,768 pages. */
const MEMORY_IMPORT = Uint8Array.of(0x02, 0x01, 0x80, 0x02, 0x80, 0x80, 0x02);
const SHARED_WITH_MAXIMUM = 0x03;

/** QuickJS in `memory`, which has its full size from the start. QuickJS's own memory limit does not hold. */
export async function startEngine(memory: WebAssembly.Memory, onOutOfMemory: () => void): Promise<QuickJSContext> {
  memory.grow = (): never => {
    onOutOfMemory();
    throw new RangeError("out of memory");
  };
  acceptSharedMemory();
  const context = (await newQuickJSWASMModuleFromVariant(newVariant(variant, { wasmMemory: memory }))).newContext();
  context.runtime.setMaxStackSize(STACK_BYTES);
  return context;
}

/** `stopThread` needs the memory shared. The module's bytes pass by nowhere else, and this thread's globals are ours. */
function acceptSharedMemory(): void {
  const { instantiate } = WebAssembly;
  Object.assign(WebAssembly, {
    instantiate(binary: Uint8Array, imports: Parameters<typeof instantiate>[1]) {
      const bytes = Buffer.from(binary);
      bytes[bytes.indexOf(MEMORY_IMPORT) + 1] = SHARED_WITH_MAXIMUM;
      return instantiate(bytes, imports);
    },
  });
}
