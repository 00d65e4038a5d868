// Between the extension and the page in its timeline panel.

export interface Picture {
  file: string;
  svg: string;
  subject: string;
  subjects: { id: string; title: string }[];
}

export type ToPage =
  { kind: "picture"; picture?: Picture } | { kind: "notice"; text: string; stale: boolean };

export type FromPage =
  { kind: "ready" } | { kind: "subject"; id: string } | { kind: "statement"; id: string };
