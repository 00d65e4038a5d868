// What the server and this client say to each other beyond standard LSP.

import { NotificationType, RequestType, type Location, type Range } from "vscode-languageclient/node";

export const LANGUAGE = "tp";

export type State = "solving" | "proved" | "bounded" | "violated" | "unknown" | "invalid" | "outOfDate";

export const MARK_STATUSES = ["proved", "bounded", "violated", "unknown", "vacuous", "outOfDate"] as const;

export interface Status {
  uri: string;
  version: number;
  state: State;
  summary: string;
  marks: { line: number; status: (typeof MARK_STATUSES)[number] }[];
}

export interface Timeline {
  version: number;
  outOfDate: boolean;
  subject: string;
  subjects: { id: string; title: string }[];
  svg: string;
  /** By the `data-statement` of a bar, in the present text. */
  places: Record<string, Range>;
  /** Those that are in the firmware's other files. */
  elsewhere?: Record<string, Location>;
}

export const StatusNotification = new NotificationType<Status>("tickproof/status");

/** A C file is no longer part of the firmware. */
export const NoStatusNotification = new NotificationType<{ uri: string }>("tickproof/noStatus");

export const TimelineRequest = new RequestType<{ uri: string; subject?: string }, Timeline | null, void>(
  "tickproof/timeline",
);
