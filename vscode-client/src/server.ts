// The life of the language server, and the latest status that it gave for each document.

import { setTimeout as pause } from "node:timers/promises";
import * as vscode from "vscode";
import {
  CloseAction,
  ErrorAction,
  ExecuteCommandRequest,
  LanguageClient,
  State,
} from "vscode-languageclient/node";

import {
  LANGUAGE,
  NoStatusNotification,
  StatusNotification,
  TimelineRequest,
  type Status,
  type Timeline,
} from "./protocol";
import { SetupError, type Command } from "./setup/host";
import { obtainServer, openServerSetting } from "./setup/obtain";

// Not every scheme: the old side of a diff is not worth solving.
const SERVED = ["file", "untitled", "vscode-vfs"].map((scheme) => ({ language: LANGUAGE, scheme }));

// The server follows each edit with a status. Waiting a little for it keeps the marks from flickering.
const PATIENCE_MS = 400;
const CRASH_MEMORY_MS = 180_000;
const MOST_CRASHES = 3;
const LONGEST_STOP_MS = 5_000;

/** The library would show several notifications for one fault, none with a next step. */
class QuietClient extends LanguageClient {
  override error(message: string, data?: unknown): void {
    super.error(message, data, false);
  }
}

// The server registers for these itself, and only for diagnostics, hovers and quick fixes.
const FIRMWARE = { scheme: "file", pattern: "**/*.{c,cc,cpp,cxx,c++,h,hh,hpp,hxx,ino,pde}" };

export function hasFirmware(): boolean {
  return Boolean(vscode.workspace.getConfiguration("tickproof").get<string[] | null>("firmware")?.length);
}

export function isServed(document: vscode.TextDocument): boolean {
  return vscode.languages.match(hasFirmware() ? [...SERVED, FIRMWARE] : SERVED, document) > 0;
}

export class Server {
  private client: LanguageClient | undefined;
  private attempt = new AbortController();
  private stopping: Promise<unknown> = Promise.resolve();
  private starting: Promise<void> | undefined;
  private found: Command | undefined;
  private isStarting = false;
  private crashTimes: number[] = [];
  private readonly statuses = new Map<string, Status>();
  private readonly changes = new vscode.EventEmitter<string | undefined>();
  /** With the URI of the document whose status changed, or with nothing when the server's own state did. */
  readonly onDidChange = this.changes.event;

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly log: vscode.LogOutputChannel,
  ) {
    context.subscriptions.push(
      this.changes,
      vscode.workspace.onDidCloseTextDocument(({ uri }) => this.statuses.delete(uri.toString())),
      vscode.workspace.onDidChangeTextDocument(({ document }) => {
        if (!isServed(document)) return;
        const { version } = document;
        const uri = document.uri.toString();
        setTimeout(() => {
          if ((this.statuses.get(uri)?.version ?? version) < version) this.changes.fire(uri);
        }, PATIENCE_MS);
      }),
    );
  }

  get state(): "starting" | "running" | "stopped" {
    if (this.client?.state === State.Running) return "running";
    return this.isStarting ? "starting" : "stopped";
  }

  /** A verdict on an older text counts as out of date, even if the server has not said so yet. */
  statusOf(document: vscode.TextDocument): Status | undefined {
    const status = this.statuses.get(document.uri.toString());
    if (status === undefined || status.version === document.version) return status;
    return { ...status, state: "outOfDate", summary: "This text has not been checked", marks: [] };
  }

  /** A C file that is no part of the firmware gets no status. */
  isApart(document: vscode.TextDocument): boolean {
    if (!isServed(document)) return true;
    return document.languageId !== LANGUAGE && this.state === "running" && !this.statusOf(document);
  }

  restart(): Promise<void> {
    const starting = this.startAfresh().finally(() => {
      if (this.starting === starting) this.starting = undefined;
    });
    return (this.starting = starting);
  }

  /** The `tickproof` that the server runs as. With none, the user has been told why, or has declined it. */
  async command(): Promise<Command | undefined> {
    if (this.state !== "running") await (this.starting ?? this.restart());
    return this.state === "running" ? this.found : undefined;
  }

  private async startAfresh(): Promise<void> {
    const stopped = this.stop();
    const { signal } = (this.attempt = new AbortController());
    this.setStarting(true);
    try {
      await stopped;
      const command = await obtainServer(this.context, this.log, signal, (isAsking) =>
        this.setStarting(!isAsking),
      );
      if (command && !signal.aborted) await this.start(command);
    } catch (error) {
      if (!signal.aborted) void this.complain(error);
    }
    if (!signal.aborted) this.setStarting(false);
  }

  async stop(): Promise<void> {
    this.attempt.abort();
    const client = this.client;
    this.client = undefined;
    this.statuses.clear();
    // A client that is still starting refuses to stop.
    const started = client?.state === State.Starting ? client.start() : Promise.resolve();
    const disposed = started.then(() => client?.dispose());
    await (this.stopping = Promise.allSettled([
      this.stopping,
      Promise.race([disposed, pause(LONGEST_STOP_MS)]),
    ]));
  }

  async execute(command: "check" | "stop", document: vscode.TextDocument): Promise<void> {
    if (this.state === "running") {
      const params = { command: `tickproof.server.${command}`, arguments: [document.uri.toString()] };
      await this.client?.sendRequest(ExecuteCommandRequest.type, params);
    } else if (command === "check") {
      await this.restart();
    }
  }

  async timeline(document: vscode.TextDocument, subject: string | undefined): Promise<Timeline | undefined> {
    if (this.state !== "running") return undefined;
    return (
      (await this.client?.sendRequest(TimelineRequest, { uri: document.uri.toString(), subject })) ??
      undefined
    );
  }

  private async start({ program, args }: Command): Promise<void> {
    this.log.info(`Starting ${[program, ...args].join(" ")} lsp`);
    const client = new QuietClient(
      "tickproof",
      "Tickproof",
      { command: program, args: [...args, "lsp"], options: { cwd: this.context.globalStorageUri.fsPath } },
      {
        documentSelector: SERVED,
        outputChannel: this.log,
        initializationOptions: { timelinePanel: true },
        initializationFailedHandler: () => false,
        errorHandler: {
          error: () => ({ action: ErrorAction.Continue }),
          closed: () => ({ action: CloseAction.DoNotRestart }),
        },
        markdown: { isTrusted: { enabledCommands: ["tickproof.showTimeline"] } },
      },
    );
    client.onNotification(StatusNotification, (status) => {
      if (client !== this.client) return;
      this.statuses.set(status.uri, status);
      const document = vscode.workspace.textDocuments.find(({ uri }) => uri.toString() === status.uri);
      if (status.version === document?.version) this.changes.fire(status.uri);
    });
    client.onNotification(NoStatusNotification, ({ uri }) => {
      if (client === this.client && this.statuses.delete(uri)) this.changes.fire(uri);
    });
    client.onDidChangeState(({ oldState }) => {
      if (client === this.client && oldState === State.Running) setImmediate(() => this.recover());
    });
    this.client = client;
    this.found = { program, args };
    await client.start().catch(() => undefined);
    if (client.state !== State.Running) throw new Error(`${program} ended before it was ready`);
  }

  private recover(): void {
    const now = Date.now();
    this.crashTimes = [...this.crashTimes.filter((time) => now - time < CRASH_MEMORY_MS), now];
    if (this.crashTimes.length < MOST_CRASHES) {
      void this.restart();
    } else {
      void this.stop();
      this.setStarting(false);
      void this.complain(
        new SetupError("The Tickproof server keeps ending by itself. See the log, then try again."),
      );
    }
  }

  private setStarting(isStarting: boolean): void {
    this.isStarting = isStarting;
    this.changes.fire(undefined);
  }

  private async complain(error: unknown): Promise<void> {
    const cause = error instanceof Error ? error.message : String(error);
    const message =
      error instanceof SetupError
        ? cause
        : `The Tickproof server did not start: ${cause}. See the log, then try again.`;
    this.log.error(message);
    // A notification turns `[text](target)` into a link, and a path may hold anything.
    const answer = await vscode.window.showErrorMessage(
      message.replaceAll("](", "] ("),
      "Try Again",
      "Settings",
      "Show Log",
    );
    if (answer === "Try Again") await this.restart();
    else if (answer === "Settings") await openServerSetting();
    else if (answer === "Show Log") this.log.show();
  }
}
