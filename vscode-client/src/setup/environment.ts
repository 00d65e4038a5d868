// The private Python environment, which holds the wheel that came with the extension.
//
// Each installation gets a new folder and counts only once its receipt is written. So one that was cut short is
// never used, and two windows can install at the same time.

import { createHash } from "node:crypto";
import fs from "node:fs/promises";
import path from "node:path";

import { lastLine, paths, SetupError, type Command, type Host, type RunOptions } from "./host";
import { faultOf } from "./programs";
import type { Python } from "./python";

const PREFIX = "server-";
const RECEIPT = "wheel.sha256";
const LONGEST_INSTALL_SECONDS = 1800;

// By what pip printed. The first that fits is taken.
const CAUSES: [RegExp, string][] = [
  [/No space left|not enough space|quota exceeded/i, "the disk is full. Free about 200 MB"],
  [
    /CERTIFICATE_VERIFY_FAILED|SSLError/,
    "the package index's certificate was refused. Set pip's `cert` option",
  ],
  [
    /NewConnectionError|ProxyError|timed out|Connection (refused|reset)|name resolution/i,
    "the package index could not be reached. Check the network, or pip's `proxy` and `index-url` options",
  ],
  [
    /Permission denied|Access is denied/i,
    "a file could not be written. Check the permissions of VS Code's storage folder",
  ],
  [
    // The index has Z3, but only older versions fit this machine.
    /requirement z3-solver.*\(from versions: \d/,
    "Z3 4.15 has no build for this system: on a Mac it needs macOS 13 or later. Update the system, or " +
      "install Tickproof by hand and set tickproof.serverPath",
  ],
  [
    /No matching distribution/,
    "pip's package index lacks a dependency for this Python and this system. Check pip's `index-url` option",
  ],
];

export class Environment {
  constructor(
    private readonly host: Host,
    private readonly storage: string,
    private readonly wheel: string,
  ) {}

  /** One that holds this very wheel and still runs. */
  async find(): Promise<Command | undefined> {
    const digest = await this.digest();
    for (const { folder, receipt } of await this.installations()) {
      const command = serverIn(this.host, folder);
      if (receipt === digest && (await faultOf(this.host, command)) === undefined) return command;
    }
    return undefined;
  }

  async wasEverInstalled(): Promise<boolean> {
    return (await this.installations()).some(({ receipt }) => receipt !== undefined);
  }

  async install(python: Python, report: (stage: string) => void, options: RunOptions): Promise<Command> {
    const folder = await fs.mkdtemp(path.join(this.storage, PREFIX));
    const server = serverIn(this.host, folder);
    const step = async (stage: string, program: string, args: string[]): Promise<void> => {
      report(stage);
      const { ok, output } = await this.host.run(
        { program, args },
        { ...options, seconds: LONGEST_INSTALL_SECONDS },
      );
      options.signal?.throwIfAborted();
      if (!ok) throw new SetupError(explain(output));
    };
    try {
      await step("making a private environment", python.program, [
        ...python.args,
        "-I",
        "-m",
        "venv",
        folder,
      ]);
      // By its path, never by its name: in an index, that name may be a stranger's.
      const pip = ["-I", "-m", "pip", "install", "--no-input", "--disable-pip-version-check", "--no-user"];
      await step("installing the server and Z3", server.program, [...pip, "--only-binary=:all:", this.wheel]);
      await step("trying it out", server.program, [...server.args, "--version"]);
      await fs.writeFile(path.join(folder, RECEIPT), await this.digest());
    } catch (error) {
      await remove(folder);
      throw error;
    }
    await this.removeOld();
    return server;
  }

  private async digest(): Promise<string> {
    return createHash("sha256")
      .update(await fs.readFile(this.wheel))
      .digest("hex");
  }

  private async installations(): Promise<{ folder: string; receipt?: string }[]> {
    const names = (await fs.readdir(this.storage)).filter((name) => name.startsWith(PREFIX));
    return Promise.all(
      names.map(async (name) => {
        const folder = path.join(this.storage, name);
        return {
          folder,
          receipt: await fs.readFile(path.join(folder, RECEIPT), "utf8").catch(() => undefined),
        };
      }),
    );
  }

  /** A young folder with no receipt may be another window's work in progress. */
  private async removeOld(): Promise<void> {
    const digest = await this.digest();
    for (const { folder, receipt } of await this.installations()) {
      const changed = (await fs.stat(folder).catch(() => undefined))?.mtimeMs ?? 0;
      const isAbandoned = Date.now() - changed > 3 * LONGEST_INSTALL_SECONDS * 1000;
      if (receipt === undefined ? isAbandoned : receipt !== digest) await remove(folder);
    }
  }
}

export function serverIn(host: Host, folder: string): Command {
  const python = host.platform === "win32" ? ["Scripts", "python.exe"] : ["bin", "python"];
  return { program: paths(host).join(folder, ...python), args: ["-I", "-m", "tickproof"] };
}

export function explain(output: string): string {
  const cause = CAUSES.find(([pattern]) => pattern.test(output))?.[1] ?? `${lastLine(output)}. See the log`;
  return `The Tickproof server was not installed: ${cause}, then try again.`;
}

/** Windows refuses while a program in it runs. The next installation tries again. */
async function remove(folder: string): Promise<void> {
  await fs.rm(folder, { recursive: true, force: true, maxRetries: 3 }).catch(() => undefined);
}
