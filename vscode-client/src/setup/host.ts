// The machine that the extension runs on. The rest of setup/ sees it only through here, so that the tests can
// stand in another operating system.

import { execFile } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";

// On Windows, `py` and `python` may otherwise install a Python when they are only asked for their version.
const NO_INSTALLING = {
  PYTHON_MANAGER_AUTOMATIC_INSTALL: "false",
  PYLAUNCHER_ALLOW_INSTALL: undefined,
  PYLAUNCHER_ALWAYS_INSTALL: undefined,
};

export interface Command {
  program: string;
  args: string[];
}

export interface Outcome {
  ok: boolean;
  output: string;
}

export interface RunOptions {
  signal?: AbortSignal;
  seconds?: number;
  onOutput?: (text: string) => void;
}

export interface Host {
  platform: NodeJS.Platform;
  home: string;
  searchPath: string;
  /** The folders of the workspace. */
  folders: string[];
  trusted: boolean;
  /** The file with its links resolved, if it is one that can be run. */
  resolveProgram(file: string): string | undefined;
  run(command: Command, options?: RunOptions): Promise<Outcome>;
}

/** Its message gives the cause and the next step. */
export class SetupError extends Error {}

export function paths(host: Host): path.PlatformPath {
  return host.platform === "win32" ? path.win32 : path.posix;
}

/** Programs start in `cwd`, never in the workspace, since Python imports from where it starts. */
export function thisHost(cwd: string, folders: string[], trusted: boolean): Host {
  return {
    platform: process.platform,
    home: os.homedir(),
    searchPath: process.env.PATH ?? "",
    folders: [...new Set([...folders, ...folders.map(resolveLinks)])],
    trusted,
    resolveProgram(file) {
      try {
        fs.accessSync(file, fs.constants.X_OK);
        const target = resolveLinks(file);
        return fs.lstatSync(target).isDirectory() ? undefined : target;
      } catch {
        return undefined;
      }
    },
    run: (command, options = {}) => run(command, cwd, options),
  };
}

/** The aliases by which Windows starts a Python from its store cannot be resolved, but can be run. */
function resolveLinks(file: string): string {
  try {
    return fs.realpathSync.native(file);
  } catch {
    return file;
  }
}

function run(
  { program, args }: Command,
  cwd: string,
  { signal, seconds = 60, onOutput }: RunOptions,
): Promise<Outcome> {
  return new Promise<Outcome>((resolve) => {
    const env = { ...process.env, ...NO_INSTALLING };
    const options = { cwd, env, signal, timeout: seconds * 1000, windowsHide: true, maxBuffer: 64 << 20 };
    const child = execFile(program, args, options, (error, stdout, stderr) => {
      const output = error?.killed ? `it gave no answer within ${seconds} s` : (stdout + stderr).trim();
      const silence = typeof error?.code === "number" ? `it ended with code ${error.code}` : error?.message;
      resolve({ ok: error === null, output: output || (silence ?? "") });
    });
    child.stdin?.end();
    for (const stream of [child.stdout, child.stderr]) stream?.on("data", (text: string) => onOutput?.(text));
  }).catch((error: unknown) => ({ ok: false, output: String(error) }));
}

/** Where a program that failed says why. */
export function lastLine(output: string): string {
  return (output.trim().split(/\r?\n/).at(-1) ?? "").replace(/\.$/, "").slice(0, 300);
}
