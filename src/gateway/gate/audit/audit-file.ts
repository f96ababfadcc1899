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

/** An audit log on disk, which other gateways may write and rotate too. Once `append` returns, a kill loses nothing. */
export class AuditFile {
  readonly path: string;
  #open: OpenFile | undefined;
  #isChecked = false;
  #isRotating = false;
  #hasTornLine = false;

  constructor(path: string) {
    this.path = resolve(path);
  }

  /** Opens the file now, so that a bad path stops the gateway's start and not its first call. */
  check(): void {
    this.#write("");
  }

  readonly append = (entry: AuditEntry): void => this.#write(`${stringifyJson(entry)}\n`);

  close(): void {
    const open = this.#open;
    this.#open = undefined;
    if (open) closeSync(open.descriptor);
  }

  #write(line: string): void {
    try {
      const open = this.#isChecked && this.#open ? this.#open : this.#checkFile();
      if (line === "") return;
      // One write, so that the lines of two gateways never mix.
      const bytes = Buffer.from(this.#hasTornLine ? `\n${line}` : line);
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
    // The lines of one moment, such as a batch's, share this look.
    this.#isChecked = true;
    process.nextTick(() => {
      this.#isChecked = false;
    });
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
