// A real VS Code with a fresh profile and the packaged extension, served on loopback by code-server.

import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { randomUUID } from "node:crypto";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";

import type { Browser, Page } from "playwright-core";

import { eventually, launchBrowser, PATIENCE_MS, ROOT } from "./browser";

const CODE_SERVER = path.join(ROOT, ".cache/code-server/node_modules/code-server/out/node/entry.js");
const FAILURES = path.join(ROOT, ".cache/failures");

const QUIET = {
  "telemetry.telemetryLevel": "off",
  "update.mode": "none",
  "extensions.autoCheckUpdates": false,
  "extensions.ignoreRecommendations": true,
  "workbench.enableExperiments": false,
  "workbench.startupEditor": "none",
  "workbench.tips.enabled": false,
  "workbench.reduceMotion": "on",
  "security.workspace.trust.startupPrompt": "never",
  "chat.commandCenter.enabled": false,
  "git.enabled": false,
  "files.autoSave": "off",
  "editor.minimap.enabled": false,
  "editor.cursorBlinking": "solid",
};

export interface Options {
  /** Of the workspace, by relative path. */
  files: Record<string, string>;
  settings?: Record<string, unknown>;
  /** All that is on the PATH, by name. More can be put in `bin` later. */
  programs?: Record<string, string>;
  untrusted?: boolean;
  viewport?: { width: number; height: number };
  scale?: number;
}

export class Instance {
  readonly home = fs.mkdtempSync(path.join(os.tmpdir(), "tickproof-"));
  readonly folder = path.join(this.home, "my project");
  readonly bin = path.join(this.home, "bin");
  readonly data = path.join(this.home, "data");
  private server: ChildProcess | undefined;
  private browser: Browser | undefined;
  private page: Page | undefined;
  private output = "";
  private readonly kill = (): void => {
    if (this.server?.pid && this.server.exitCode === null) process.kill(-this.server.pid, "SIGKILL");
    this.server = undefined;
  };

  async start(options: Options): Promise<Page> {
    this.write(path.join(this.data, "User/settings.json"), JSON.stringify({ ...QUIET, ...options.settings }));
    for (const [name, text] of Object.entries(options.files)) this.write(name, text);
    fs.mkdirSync(this.bin);
    for (const [name, target] of Object.entries(options.programs ?? {}))
      fs.symlinkSync(target, path.join(this.bin, name));

    const password = randomUUID();
    const address = await this.serve(options, password);
    this.browser = await launchBrowser();
    const { viewport = { width: 1400, height: 850 }, scale } = options;
    const page = (this.page = await this.browser.newPage({
      viewport,
      deviceScaleFactor: scale,
      locale: "en-US",
    }));
    page.setDefaultTimeout(PATIENCE_MS);
    await page.request.post(`${address}login`, { form: { password }, maxRedirects: 0 });
    await page.goto(`${address}?folder=${encodeURIComponent(this.folder)}`);
    await page.locator(".explorer-folders-view .monaco-list-row").first().waitFor();
    return page;
  }

  write(name: string, text: string): void {
    const file = path.resolve(this.folder, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, text);
  }

  writeScript(name: string, body: string): void {
    this.write(name, `#!/bin/sh\n${body}\n`);
    fs.chmodSync(path.resolve(this.folder, name), 0o755);
  }

  read(name: string): string {
    return fs.readFileSync(path.resolve(this.folder, name), "utf8");
  }

  /** All that the extension and its server have logged. */
  get log(): string {
    const logs = path.join(this.data, "logs");
    const names = fs.readdirSync(logs, { recursive: true, encoding: "utf8" });
    return names
      .flatMap((name) => (name.endsWith("Tickproof.log") ? this.read(path.join(logs, name)) : []))
      .join("");
  }

  /** If `work` fails, keeps a picture of the window and prints the log. */
  async observed(name: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      const picture = path.join(FAILURES, `${name.replace(/\W+/g, "-")}.png`);
      await this.page?.screenshot({ path: picture });
      console.error(`The window is in ${picture}. The extension's log:\n${this.log}`);
      throw error;
    }
  }

  async stop(): Promise<void> {
    await this.browser?.close();
    this.kill();
    process.off("exit", this.kill);
    fs.rmSync(this.home, { recursive: true, force: true, maxRetries: 10 });
  }

  private serve(options: Options, password: string): Promise<string> {
    // VSCODE_CLI keeps it from asking a login shell for another PATH.
    const env = {
      PATH: this.bin,
      HOME: this.home,
      LANG: "C.UTF-8",
      VSCODE_CLI: "1",
      EXTENSIONS_GALLERY: "{}",
      PASSWORD: password,
    };
    const args = [CODE_SERVER, "--user-data-dir", this.data, "--disable-telemetry", "--disable-update-check"];
    execFileSync(process.execPath, [...args, "--install-extension", path.join(ROOT, "dist/tickproof.vsix")], {
      env,
    });

    args.push(
      "--bind-addr",
      "127.0.0.1:0",
      "--disable-proxy",
      ...(options.untrusted ? [] : ["--disable-workspace-trust"]),
    );
    const server = (this.server = spawn(process.execPath, args, { env, detached: true }));
    process.on("exit", this.kill);
    process.once("SIGINT", () => process.exit(130));
    for (const stream of [server.stdout, server.stderr])
      stream.on("data", (text: Buffer) => (this.output += text.toString()));
    return eventually(() => {
      const address = /listening on (http:\S+)/.exec(this.output)?.[1];
      if (address === undefined) throw new Error(`code-server did not start:\n${this.output}`);
      return address;
    });
  }
}
