// Runs inside the timeline panel: hands the server's picture to the viewer, and clicks back to the extension.

import { Viewer } from "../../../server/tickproof/render/timeline/viewer.js";
import type { FromPage, ToPage } from "./messages";

declare function acquireVsCodeApi(): { postMessage(message: FromPage): void };

const extension = acquireVsCodeApi();
const viewer = new Viewer(
  (id) => extension.postMessage({ kind: "subject", id }),
  (id) => extension.postMessage({ kind: "statement", id }),
);

/** The page has the picture's styles already, and its policy forbids inline ones. */
function parse(svg: string): Element {
  return new DOMParser().parseFromString(svg.replace(/<style>[^<]*<\/style>/, ""), "image/svg+xml")
    .documentElement;
}

window.addEventListener("message", ({ data }: MessageEvent<ToPage>) => {
  if (data.kind === "notice") {
    viewer.notify(data.text, data.stale);
  } else {
    const { file, svg, subject = "", subjects = [] } = data.picture ?? {};
    viewer.show({ picture: svg === undefined ? undefined : parse(svg), subject, subjects, file });
  }
});
extension.postMessage({ kind: "ready" });
