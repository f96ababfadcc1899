import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  lstatSync,
  openSync,
  readSync,
  realpathSync,
  renameSync,
  type Stats,
  statSync,
  writeSync,
} from "node:fs";
import { dirname, resolve } from "node:path";
import { ToolCliError } from "../../../protocol/errors.ts";
import { stringifyJson } from "../../../protocol/json.ts";
import { MIB } from "../../../protocol/limits.ts";
import { ensurePrivateFolder, PRIVATE_FILE } from "../../../state/files.ts";
import { withLock } from "../../../state/folder-lock.ts";
import { reasonOf } from "../../../state/read-input.ts";
import type { AuditEntry } from "./entry.ts";

const ROTATION_BYTES = 16 * MIB;
const OLDER_FILES = 4;
/** A look at the file costs more than a write, so writes this close together share one. */
const RECHECK_MS = 2;
const NEWLINE = 10;

interface OpenFile {
  descriptor: number;
  identity: Stats;
  /** Where our last whole line ended. */
  size: number;
}

/** The names of a log's files, oldest first, ending with the one that is written. */
export function generationsOf(path: string): string[] {
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() && existsSync(path);
  const real = isLink ? realpathSync(path) : path;
  return [...Array.from({ length: OLDER_FILES }, (_, at) => `${real}.${OLDER_FILES - at}`), real];
}

/** An audit log on disk, which other gateways may write and rotate too. Once `append` resolves, a kill loses nothing. */
export class AuditFile {
  readonly path: string;
  #open: OpenFile | undefined;
  #checkedAt = -Infinity;
  #lines = "";
  #writing: Promise<void> | undefined;
  #isRotating = false;
  #hasTornLine = false;

  constructor(path: string) {
    this.path = resolve(path);
  }

  /** Opens the file now, so that a bad path stops the gateway's start and not its first call. */
  check(): void {
    this.#write("");
  }

  /** The entries of one moment, such as a batch's, go in one write. */
  readonly append = (entry: AuditEntry): Promise<void> => {
    this.#lines += `${stringifyJson(entry)}\n`;
    this.#writing ??= new Promise<void>((next) => process.nextTick(next)).then(() => {
      const lines = this.#lines;
      this.#lines = "";
      this.#writing = undefined;
      this.#write(lines);
    });
    return this.#writing;
  };

  close(): void {
    const open = this.#open;
    this.#open = undefined;
    if (open) closeSync(open.descriptor);
  }

  #write(lines: string): void {
    try {
      const open = this.#open && performance.now() - this.#checkedAt < RECHECK_MS ? this.#open : this.#checkFile();
      if (lines === "") return;
      // One write, so that the lines of two gateways never mix.
      const bytes = Buffer.from(this.#hasTornLine ? `\n${lines}` : lines);
      this.#hasTornLine = writeSync(open.descriptor, bytes) < bytes.length;
      if (this.#hasTornLine) throw new Error("there is no room for a whole line");
      open.size += bytes.length;
    } catch (error) {
      throw new ToolCliError("io", `Cannot write the audit log ${this.path}: ${reasonOf(error)}`);
    }
  }

  /** By name: the file may have been rotated or removed, and a line in a removed file is lost. */
  #checkFile(): OpenFile {
    let stats = statSync(this.path, { throwIfNoEntry: false });
    if (stats && stats.size >= ROTATION_BYTES && !this.#isRotating) {
      this.#rotate();
      stats = statSync(this.path, { throwIfNoEntry: false });
    }
    if (!this.#open || !stats || !isSameFile(stats, this.#open.identity)) {
      this.close();
      this.#open = openForAppending(this.path, stats);
      stats = this.#open.identity;
    }
    const open = this.#open;
    if (stats.isFile() && stats.size !== open.size) this.#hasTornLine = !endsLine(open.descriptor, stats.size);
    open.size = stats.size;
    this.#checkedAt = performance.now();
    return open;
  }

  /** Done at once unless another gateway is at it. A log that cannot be rotated grows. */
  #rotate(): void {
    this.#isRotating = true;
    const shift = async (): Promise<void> => {
      if (statSync(this.path).size < ROTATION_BYTES) return;
      const names = generationsOf(this.path);
      for (const [at, name] of names.entries())
        if (at > 0 && existsSync(name)) renameSync(name, names[at - 1] as string);
    };
    withLock(this.path, shift)
      .catch(() => {})
      .then(() => {
        this.#isRotating = false;
      });
  }
}

export function isSameFile(one: Stats, other: Stats): boolean {
  return one.ino === other.ino && one.dev === other.dev;
}

function openForAppending(path: string, stats?: Stats): OpenFile {
  if (!stats) ensurePrivateFolder(dirname(path));
  // A pipe that nobody reads must fail, and not hang the gateway.
  const access = !stats || stats.isFile() ? constants.O_RDWR : constants.O_WRONLY | constants.O_NONBLOCK;
  const descriptor = openSync(path, access | constants.O_APPEND | constants.O_CREAT, PRIVATE_FILE);
  return { descriptor, identity: fstatSync(descriptor), size: 0 };
}

function endsLine(descriptor: number, size: number): boolean {
  const last = Buffer.of(NEWLINE);
  if (size > 0) readSync(descriptor, last, 0, 1, size - 1);
  return last[0] === NEWLINE;
}
